"""`[vehicle]`: the whole chain for the simulated quadrotor, from rotor losses to R(t)."""

import functools
import json
import logging
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaincinv

from models.quadrotor import Quadrotor
from models.reliability.progress import track
from models.reliability.semi_markov import FdiModel
from monitor.analysis.expressions import SECONDS
from monitor.analysis.methods import Mission, Mode, Solution, Solver
from monitor.analysis.methods.rotor_losses import Loss, RotorLosses
from monitor.analysis.methods.semi_markov import staged
from monitor.analysis.section import DELAY, LIMIT, RATE, SIZE, Kind, Section
from monitor.config.load import load_config, merge
from monitor.config.monitor import Monitor
from monitor.config.schema import convert
from monitor.errors import ConfigError, brief
from sim.campaign import Campaign
from sim.linearise import HELD_NAMES
from sim.scenario import Scenario

_KEYS = ("levels", "limits", "deadline", "noise_bound", "airframe", "integral_rate", "monitor")
_MOST_LEVELS = 20


class _Level(NamedTuple):
    name: str
    effectiveness: float
    rate: float  # for each rotor, straight from health
    wear_rate: float  # for the weak rotor, on to the next level, or after the last to its loss


def read(table: Section, mission: Mission) -> Solver:
    table.only((*_KEYS, "flights", "healthy_flights", "seed"))
    levels, deadline = _levels(table), table.number("deadline", DELAY)
    written = table.table("limits").only(HELD_NAMES, "no such state")
    limits = {name: written.number(name, LIMIT) for name in written.data}
    setup = _setup(table)
    losses = RotorLosses(_scenario(setup), limits, table.number("noise_bound", SIZE, 4.0))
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
        faults = _fault_rates(levels, sudden, worn)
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
                "flights": flights[0],
                "healthy_seconds": sum(campaign.healthy.seconds),
                "false_alarms": alarms,
                "false_alarm_rate": campaign.healthy.rate(False) * unit,
                "false_alarm_rate_95": most * unit,
                "mttf_at_rate_95": model_with(most).exact().mttf(),
                "clearing_seconds": 1 / cleared if cleared else None,
                "ellipsoids": [loss.drawing for loss in sudden if loss.drawing],
            }

        return Solution(life, details, chains=lambda: [staged(life)], modes=modes)

    return solve


def _levels(table: Section) -> list[_Level]:
    levels: list[_Level] = []
    for each in table.tables("levels"):
        each.only(_Level._fields)
        above = levels[-1].effectiveness if levels else 1.0
        left = each.number(
            "effectiveness", Kind(f"a share above 0 and under {above:g}", 0, 1e-6, above - 1e-6)
        )
        name = each.text("name", f"{100 * (1 - left):.3g} % loss")
        if name in ("healthy", "lost", *(level.name for level in levels)):
            raise each.error("name", f"{brief(name)} is taken")
        levels.append(
            _Level(name, left, each.number("rate", RATE), each.number("wear_rate", RATE, 0.0))
        )
    if not 1 <= len(levels) <= _MOST_LEVELS:
        raise table.error("levels", f"give from 1 to {_MOST_LEVELS}")
    return levels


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


def _fault_rates(levels: list[_Level], sudden: list[Loss], worn: list[Loss | None]) -> Any:
    """The generator over health, each level, and the loss of the vehicle.

    A fault in a second rotor is beyond the model, and counts as that loss.
    """
    rates = np.zeros((len(levels) + 2, len(levels) + 2))
    for number, (level, loss, wear) in enumerate(zip(levels, sudden, worn, strict=True), start=1):
        rates[0, [number, -1]] += 4 * level.rate * np.array([loss.coverage, 1 - loss.coverage])
        if wear:
            shares = np.array([wear.coverage, 1 - wear.coverage])
            rates[number - 1, [number, -1]] += levels[number - 2].wear_rate * shares
        rates[1:-1, -1] += 3 * level.rate
    rates[-2, -1] += levels[-1].wear_rate
    return rates - np.diag(rates.sum(axis=1))
