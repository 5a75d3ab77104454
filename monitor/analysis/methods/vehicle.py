"""`[vehicle]`: the whole chain for the simulated quadrotor, from rotor losses to R(t)."""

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
from monitor.analysis.methods.levels import (
    causes,
    fatal_rates,
    fault_rates,
    read_levels,
    single_points,
)
from monitor.analysis.methods.rotor_losses import RotorLosses
from monitor.analysis.methods.semi_markov import staged
from monitor.analysis.section import DELAY, LIMIT, SIZE, Kind, Section
from monitor.config.load import load_config, merge
from monitor.config.monitor import Monitor
from monitor.config.schema import convert
from monitor.errors import ConfigError
from sim.campaign import Campaign
from sim.linearise import HELD_NAMES
from sim.scenario import Scenario

_KEYS = ("levels", "limits", "deadline", "noise_bound", "airframe", "integral_rate", "monitor")


def read(table: Section, mission: Mission) -> Solver:
    table.only((*_KEYS, "flights", "healthy_flights", "seed", "bound"))
    levels, deadline = read_levels(table), table.number("deadline", DELAY)
    written = table.table("limits").only(HELD_NAMES, "no such state")
    limits = {name: written.number(name, LIMIT) for name in written.data}
    setup = _setup(table)
    noise, bound = (
        table.number("noise_bound", SIZE, 4.0),
        table.choice("bound", BOUNDS, "ellipsoid"),
    )
    losses = RotorLosses(_scenario(setup), limits, noise, bound)
    healthy = losses.system(0, 1.0)
    if healthy is None or not healthy.is_stable:
        raise ConfigError(f"{table.key}: the controller cannot hover even with healthy rotors")
    flights = table.whole("flights", 1, 10_000, 20), table.whole("healthy_flights", 1, 10_000, 30)
    seed, unit = table.whole("seed", 0, 2**32, 0), SECONDS[table.scope.unit]

    def solve() -> Solution:
        campaign = _campaign(setup, tuple(each.effectiveness for each in levels), *flights, seed)
        sudden, worn = [], []
        for number, level in enumerate(track(levels, "coverage of each level")):
            sudden.append(losses.loss(level.name, 1.0, level.effectiveness))
            before = levels[number - 1].effectiveness if number else 1.0
            wears = number and levels[number - 1].wear_rate
            worn.append(losses.loss(level.name, before, level.effectiveness) if wears else None)
        fatal = fatal_rates(levels, sudden, worn)
        faults = fault_rates(levels, sudden, worn, fatal)
        names = ["healthy", *(each.name for each in levels), "lost"]
        tallies = [campaign.faulty[each.effectiveness] for each in levels]
        cleared = campaign.healthy.rate(True) or campaign.recovering.rate(True)

        def model_with(false_alarms: float) -> FdiModel:
            """The FDI is quiet or in alarm, and only the right one meets the objective."""
            rates = [
                (false_alarms, cleared),
                *((t.rate(False), t.rate(True)) for t in tallies),
                (0, 0),
            ]
            fdi = [unit * np.array([[-up, up], [down, -down]]) for up, down in rates]
            return FdiModel(faults, fdi, [[1, 0], *[[0, 1]] * len(levels), [0, 0]], deadline, names)

        model = model_with(campaign.healthy.rate(False))
        life = model.exact()
        modes = [Mode("healthy", 1.0, life)]
        for number, (level, loss, wear) in enumerate(zip(levels, sudden, worn, strict=True), 1):
            delays = campaign.delays[level.effectiveness]
            facts = {
                "coverage": loss.coverage,
                **{f"{name}_coverage": chance for name, chance in loss.by_bound.items()},
                "wear_coverage": wear.coverage if wear else None,
                "reason": loss.reason,
                "detected": len(delays) / flights[0],
                "detection_seconds": np.mean(delays) if delays else None,
            }
            modes.append(
                Mode(
                    level.name,
                    level.effectiveness,
                    model.exact(number, 1) if loss.holds else None,
                    facts,
                )
            )
        above, deepest = (mode.effectiveness for mode in modes[-2:])
        modes.append(Mode("lost", max(2 * deepest - above, 0.0), None))

        def details() -> dict[str, Any]:
            alarms, quiet = campaign.healthy.changes[0], campaign.healthy.seconds[0]
            most = float(gammaincinv(alarms + 1, 0.95)) / quiet
            return {
                "bound": bound,
                "flights": flights[0],
                "healthy_seconds": sum(campaign.healthy.seconds),
                "false_alarms": alarms,
                "false_alarm_rate": campaign.healthy.rate(False) * unit,
                "false_alarm_rate_95": most * unit,
                "mttf_at_rate_95": model_with(most).exact().mttf(),
                "clearing_seconds": 1 / cleared if cleared else None,
                "ellipsoids": [loss.drawing for loss in sudden if loss.drawing],
            }

        return Solution(
            life,
            details,
            chains=lambda: [staged(life)],
            modes=modes,
            causes=lambda: causes(life, names, fatal, mission.time),
            single_points=lambda: single_points(model, levels, sudden),
        )

    return solve


def _setup(table: Section) -> str:
    """The vehicle and its monitor, as text so that a sweep can find its campaign again."""
    written, airframe = table.table("airframe", {}), {}
    for name, value in written.data.items():
        is_number = isinstance(value, str | list)
        airframe[name] = written.vector(name).squeeze().tolist() if is_number else value
    vehicle = convert(airframe, Quadrotor, written.key)
    if vehicle.full_lift <= vehicle.mass * vehicle.gravity / 4:
        raise written.error("max_lift", "is too little to hover")
    own = table.table("monitor", {})
    if "plant" in own or any(
        isinstance(each, dict) and each.keys() & {"method", "system"} for each in own.data.values()
    ):
        raise own.error("", "cannot name a plant, a method or a system, as a model runs no code")
    config = merge({"parameters": airframe}, own.data) | {"reliability": False}
    try:
        load_config(config)
    except ConfigError as error:
        raise ConfigError(f"{own.key}.{error}") from None
    rate = table.number("integral_rate", Kind("a number from 0 to 1000", 0, 0, 1000), 0.0)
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
    was_disabled, log.disabled = log.disabled, True  # a deep loss crashes, and that is no news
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
