"""`[vehicle]`: the simulated quadrotor's reliability, from fault coverage and fault injection."""

import functools
import json
import logging
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from models.quadrotor import Quadrotor
from models.reliability.progress import track
from models.reliability.semi_markov import FdiModel
from monitor.analysis.expressions import SECONDS
from monitor.analysis.methods import Mission, Mode, Solution, Solver
from monitor.analysis.methods.coverage import BOUNDS
from monitor.analysis.methods.degradation_levels import (
    causes,
    fatal_rates,
    fault_generator,
    read_levels,
    single_points,
)
from monitor.analysis.methods.rotor_coverage import RotorCoverageSolver
from monitor.analysis.methods.semi_markov import erlang_approximation
from monitor.analysis.section import POSITIVE, POSITIVE_OR_INF, TIME_OR_ZERO, Section, ValueRange
from monitor.config.load import load_config, merge
from monitor.config.monitor import Monitor
from monitor.config.schema import convert
from monitor.errors import ConfigError
from sim.campaign import Campaign
from sim.linearise import CONTROLLED_STATES
from sim.scenario import Scenario

_KEYS = ("levels", "limits", "deadline", "noise_bound", "airframe", "integral_rate", "monitor")


def read(table: Section, mission: Mission) -> Solver:
    table.allow_only((*_KEYS, "flights", "healthy_flights", "seed", "bound"))
    levels, deadline = read_levels(table), table.number("deadline", TIME_OR_ZERO)
    written = table.table("limits").allow_only(CONTROLLED_STATES, "no such state")
    limits = {name: written.number(name, POSITIVE_OR_INF) for name in written.data}
    setup = _setup(table)
    noise = table.number("noise_bound", POSITIVE, 4.0)
    bound = table.choice("bound", BOUNDS, "ellipsoid")
    coverage_solver = RotorCoverageSolver(_scenario(setup), limits, noise, bound)
    healthy = coverage_solver.system(0, 1.0)
    if healthy is None or not healthy.is_stable:
        raise ConfigError(f"{table.key}: the controller cannot hover even with healthy rotors")
    flights = (
        table.integer("flights", 1, 10_000, 20),
        table.integer("healthy_flights", 1, 10_000, 30),
    )
    seed, unit_seconds = table.integer("seed", 0, 2**32, 0), SECONDS[table.scope.unit]

    def solve() -> Solution:
        campaign = _campaign(setup, tuple(each.effectiveness for each in levels), *flights, seed)
        sudden, worn = [], []
        for number, level in enumerate(track(levels, "coverage of each level")):
            sudden.append(coverage_solver.cover(level.name, 1.0, level.effectiveness))
            before = levels[number - 1].effectiveness if number else 1.0
            wears = number and levels[number - 1].wear_rate
            worn.append(
                coverage_solver.cover(level.name, before, level.effectiveness) if wears else None
            )
        fatal = fatal_rates(levels, sudden, worn)
        faults = fault_generator(levels, sudden, worn, fatal)
        names = ["healthy", *(each.name for each in levels), "lost"]
        alarm_statistics = [campaign.faulty[each.effectiveness] for each in levels]
        clearing_rate = campaign.healthy.exit_rate(True) or campaign.recovering.exit_rate(True)

        def model_with(false_alarms: float) -> FdiModel:
            """The FDI is quiet or in alarm, and only the correct mode meets the objective."""
            rates = [
                (false_alarms, clearing_rate),
                *((counts.exit_rate(False), counts.exit_rate(True)) for counts in alarm_statistics),
                (0, 0),
            ]
            fdi = [
                unit_seconds * np.array([[-raise_rate, raise_rate], [clear_rate, -clear_rate]])
                for raise_rate, clear_rate in rates
            ]
            return FdiModel(faults, fdi, [[1, 0], *[[0, 1]] * len(levels), [0, 0]], deadline, names)

        model = model_with(campaign.healthy.exit_rate(False))
        life = model.exact()
        modes = [Mode("healthy", 1.0, life)]
        for number, (level, fault, wear) in enumerate(zip(levels, sudden, worn, strict=True), 1):
            delays = campaign.delays[level.effectiveness]
            mode_details = {
                "coverage": fault.coverage,
                **{f"{name}_coverage": probability for name, probability in fault.by_bound.items()},
                "wear_coverage": wear.coverage if wear else None,
                "reason": fault.reason,
                "detected": len(delays) / flights[0],
                "detection_seconds": np.mean(delays) if delays else None,
            }
            modes.append(
                Mode(
                    level.name,
                    level.effectiveness,
                    model.exact(number, 1) if fault.is_sustainable else None,
                    mode_details,
                )
            )
        above, deepest = (mode.effectiveness for mode in modes[-2:])
        modes.append(Mode("lost", max(2 * deepest - above, 0.0), None))

        def details() -> dict[str, Any]:
            alarms, quiet_seconds = campaign.healthy.changes[0], campaign.healthy.seconds[0]
            # The one-sided 95 % upper confidence limit of a Poisson rate, χ²(0.95; 2n + 2) / 2T.
            upper_rate = float(gammaincinv(alarms + 1, 0.95)) / quiet_seconds
            return {
                "bound": bound,
                "flights": flights[0],
                "healthy_seconds": sum(campaign.healthy.seconds),
                "false_alarms": alarms,
                "false_alarm_rate": campaign.healthy.exit_rate(False) * unit_seconds,
                "false_alarm_rate_95": upper_rate * unit_seconds,
                "mttf_at_rate_95": model_with(upper_rate).exact().mttf(),
                "clearing_seconds": 1 / clearing_rate if clearing_rate else None,
                "ellipsoids": [fault.plot_data for fault in sudden if fault.plot_data],
            }

        return Solution(
            life,
            details,
            chains=lambda: [erlang_approximation(life)],
            modes=modes,
            causes=lambda: causes(life, names, fatal, mission.time),
            single_points=lambda: single_points(model, levels, sudden),
        )

    return solve


def _setup(table: Section) -> str:
    """The vehicle and its monitor as JSON text, which is the key of the campaign's cache."""
    written, airframe = table.table("airframe", {}), {}
    for name, value in written.data.items():
        is_number = isinstance(value, str | list)
        airframe[name] = written.vector(name).squeeze().tolist() if is_number else value
    vehicle = convert(airframe, Quadrotor, written.key)
    if vehicle.full_lift <= vehicle.mass * vehicle.gravity / 4:
        raise written.error("max_lift", "is too little to hover")
    monitor_table = table.table("monitor", {})
    if "plant" in monitor_table or any(
        isinstance(each, dict) and each.keys() & {"method", "system"}
        for each in monitor_table.data.values()
    ):
        raise monitor_table.error(
            "", "cannot name a plant, a method or a system, as a model runs no code"
        )
    config = merge({"parameters": airframe}, monitor_table.data) | {"reliability": False}
    try:
        load_config(config)
    except ConfigError as error:
        raise ConfigError(f"{monitor_table.key}.{error}") from None
    rate = table.number("integral_rate", ValueRange("a number from 0 to 1000", 0, 0, 1000), 0.0)
    return json.dumps({"airframe": airframe, "integral_rate": rate, "config": config})


def _scenario(setup: str) -> Scenario:
    parts = json.loads(setup)
    vehicle = convert(parts["airframe"], Quadrotor)
    return Scenario(vehicle=vehicle, integral_rate=parts["integral_rate"])


@functools.cache
def _campaign(
    setup: str, levels: tuple[float, ...], flights: int, healthy: int, seed: int
) -> Campaign:
    config = load_config(json.loads(setup)["config"])
    campaign = Campaign(
        _scenario(setup), lambda samples: Monitor(config).update_many(samples), seed
    )
    log = logging.getLogger("profust")
    # A large loss of effectiveness is expected to crash, so the warning is silenced.
    was_disabled, log.disabled = log.disabled, True
    try:
        for flight in track(range(healthy), "healthy flights"):
            campaign.fly_healthy(flight)
        for level, flight in track(
            [(e, n) for e in levels for n in range(flights)], "injecting faults"
        ):
            campaign.fly_faulty(level, flight)
    finally:
        log.disabled = was_disabled
    return campaign
