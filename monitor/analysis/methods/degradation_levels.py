"""The degradation levels of a `[vehicle]`'s rotor, and the Markov model of moving between them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.reliability.hard_deadline import DeadlineProcess
from models.reliability.semi_markov import FdiModel
from models.reliability.validation import Array
from monitor.analysis.methods.rotor_coverage import RotorCoverage
from monitor.analysis.methods.semi_markov import first_fault_fatality
from monitor.analysis.section import RATE, Section, ValueRange
from monitor.errors import brief

_MAX_LEVELS = 20


class Level(NamedTuple):
    name: str
    effectiveness: float
    rate: float  # for each rotor, directly from healthy
    wear_rate: float  # for the weak rotor, to the next level, or from the last to failure


def read_levels(table: Section) -> list[Level]:
    levels: list[Level] = []
    for each in table.tables("levels"):
        each.allow_only(Level._fields)
        previous = levels[-1].effectiveness if levels else 1.0
        effectiveness = each.number(
            "effectiveness",
            ValueRange(f"a share above 0 and under {previous:g}", 0, 1e-6, previous - 1e-6),
        )
        name = each.text("name", f"{100 * (1 - effectiveness):.3g} % loss")
        if name in ("healthy", "lost", *(level.name for level in levels)):
            raise each.error("name", f"{brief(name)} is taken")
        levels.append(
            Level(
                name, effectiveness, each.number("rate", RATE), each.number("wear_rate", RATE, 0.0)
            )
        )
    if not 1 <= len(levels) <= _MAX_LEVELS:
        raise table.error("levels", f"give from 1 to {_MAX_LEVELS}")
    return levels


def fatal_rates(
    levels: list[Level], sudden: list[RotorCoverage], worn: list[RotorCoverage | None]
) -> list[dict[str, float]]:
    """From the healthy state and from each level, the rate of each immediately fatal event.

    A fault in a second rotor is beyond the model, and counts as fatal.
    """
    pairs = zip(levels, sudden, strict=True)
    rates = [{f"sudden {each.name}": 4 * each.rate * (1 - fault.coverage) for each, fault in pairs}]
    for level, wear in zip(levels, [*worn[1:], None], strict=True):
        uncovered = level.wear_rate * (1 - (wear.coverage if wear else 0.0))
        second = 3 * sum(each.rate for each in levels)
        rates.append({f"wear past {level.name}": uncovered, "a second rotor": second})
    return rates


def fault_generator(
    levels: list[Level],
    sudden: list[RotorCoverage],
    worn: list[RotorCoverage | None],
    fatal: list[dict[str, float]],
) -> Array:
    """The generator of the fault mode, over healthy, each level, and the loss of the vehicle."""
    rates = np.zeros((len(levels) + 2, len(levels) + 2))
    for number, (level, fault, wear) in enumerate(zip(levels, sudden, worn, strict=True), start=1):
        rates[0, number] = 4 * level.rate * fault.coverage
        if wear:
            rates[number - 1, number] = levels[number - 2].wear_rate * wear.coverage
    rates[:-1, -1] = [sum(each.values()) for each in fatal]
    return np.asarray(rates - np.diag(rates.sum(axis=1)))


def causes(
    life: DeadlineProcess, modes: Sequence[str], fatal: list[dict[str, float]], time: float
) -> dict[str, float]:
    """The probability of failure by `time` from each cause."""
    shape = (2, len(modes), 2)  # (satisfied or violated, fault mode, FDI mode)
    endings = life.endings(time).reshape(*shape, *shape).sum(axis=(0, 2, 3, 5))
    by_cause: dict[str, float] = defaultdict(float)
    by_cause["a false alarm that lasts"] = endings[:, 0].sum()
    for mode, name in enumerate(modes[1:-1], start=1):
        by_cause[f"{name}, detected too late"] = endings[:, mode].sum()
    for probability, rates in zip(endings[:, -1], fatal, strict=False):
        for cause, rate in rates.items():
            by_cause[cause] += probability * rate / (sum(rates.values()) or 1.0)
    return by_cause


def single_points(
    model: FdiModel, levels: list[Level], sudden: list[RotorCoverage]
) -> dict[str, float]:
    """The probability that each sudden fault is fatal: uncovered, or detected too late."""
    late = first_fault_fatality(model)
    return {
        f"sudden {level.name}": (
            1 - fault.coverage + fault.coverage * late.get(f"{level.name}, seen as FDI 0", 0.0)
        )
        for level, fault in zip(levels, sudden, strict=True)
        if level.rate
    }
