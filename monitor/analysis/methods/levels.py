"""The levels through which a `[vehicle]`'s rotor weakens, and the ways in which they lose it."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.reliability.checks import Array
from models.reliability.deadline import DeadlineProcess
from models.reliability.semi_markov import FdiModel
from monitor.analysis.methods.rotor_losses import Loss
from monitor.analysis.methods.semi_markov import first_faults
from monitor.analysis.section import RATE, Kind, Section
from monitor.errors import brief

_MOST_LEVELS = 20


class Level(NamedTuple):
    name: str
    effectiveness: float
    rate: float  # for each rotor, straight from health
    wear_rate: float  # for the weak rotor, on to the next level, or after the last to its loss


def read_levels(table: Section) -> list[Level]:
    levels: list[Level] = []
    for each in table.tables("levels"):
        each.only(Level._fields)
        above = levels[-1].effectiveness if levels else 1.0
        left = each.number(
            "effectiveness", Kind(f"a share above 0 and under {above:g}", 0, 1e-6, above - 1e-6)
        )
        name = each.text("name", f"{100 * (1 - left):.3g} % loss")
        if name in ("healthy", "lost", *(level.name for level in levels)):
            raise each.error("name", f"{brief(name)} is taken")
        levels.append(
            Level(name, left, each.number("rate", RATE), each.number("wear_rate", RATE, 0.0))
        )
    if not 1 <= len(levels) <= _MOST_LEVELS:
        raise table.error("levels", f"give from 1 to {_MOST_LEVELS}")
    return levels


def fatal_rates(
    levels: list[Level], sudden: list[Loss], worn: list[Loss | None]
) -> list[dict[str, float]]:
    """From health and from each level, the rate of each event that loses the vehicle outright.

    A fault in a second rotor is beyond the model, and counts as one.
    """
    pairs = zip(levels, sudden, strict=True)
    rates = [{f"sudden {each.name}": 4 * each.rate * (1 - loss.coverage) for each, loss in pairs}]
    for level, wear in zip(levels, [*worn[1:], None], strict=True):
        uncovered = level.wear_rate * (1 - (wear.coverage if wear else 0.0))
        second = 3 * sum(each.rate for each in levels)
        rates.append({f"wear past {level.name}": uncovered, "a second rotor": second})
    return rates


def fault_rates(
    levels: list[Level], sudden: list[Loss], worn: list[Loss | None], fatal: list[dict[str, float]]
) -> Array:
    """The generator over health, each level, and the loss of the vehicle."""
    rates = np.zeros((len(levels) + 2, len(levels) + 2))
    for number, (level, loss, wear) in enumerate(zip(levels, sudden, worn, strict=True), start=1):
        rates[0, number] = 4 * level.rate * loss.coverage
        if wear:
            rates[number - 1, number] = levels[number - 2].wear_rate * wear.coverage
    rates[:-1, -1] = [sum(each.values()) for each in fatal]
    return np.asarray(rates - np.diag(rates.sum(axis=1)))


def causes(
    life: DeadlineProcess, modes: Sequence[str], fatal: list[dict[str, float]], time: float
) -> dict[str, float]:
    shape = (2, len(modes), 2)
    endings = life.endings(time).reshape(*shape, *shape).sum(axis=(0, 2, 3, 5))
    found: dict[str, float] = defaultdict(float)
    found["a false alarm that lasts"] = endings[:, 0].sum()
    for mode, name in enumerate(modes[1:-1], start=1):
        found[f"{name}, detected too late"] = endings[:, mode].sum()
    for chance, rates in zip(endings[:, -1], fatal, strict=False):
        for cause, rate in rates.items():
            found[cause] += chance * rate / (sum(rates.values()) or 1.0)
    return found


def single_points(model: FdiModel, levels: list[Level], sudden: list[Loss]) -> dict[str, float]:
    late = first_faults(model)
    return {
        f"sudden {level.name}": (
            1 - loss.coverage + loss.coverage * late.get(f"{level.name}, seen as FDI 0", 0.0)
        )
        for level, loss in zip(levels, sudden, strict=True)
        if level.rate
    }
