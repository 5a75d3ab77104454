"""One module for each way to describe a system.

Each has a `read`, which checks its table at once and returns the function that solves it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

from models.reliability.life import Life
from models.reliability.markov_chain import Chain
from models.reliability.replacement import WearingPart

CURVE_POINTS = 200  # intervals in each curve of a result


class Maintenance(NamedTuple):
    """The mean times of maintenance and of a repair, and a `period` that the user asks about."""

    duration: float
    repair: float
    period: float | None


class Mission(NamedTuple):
    """What every method is solved for. Times and rates are in the model's time unit."""

    time: float
    horizon: float  # where the curves end
    maintenance: Maintenance | None
    hour: float = 1.0  # the length of an hour
    target: float | None = None  # for the failure rate
    ceiling: float | None = None  # on the failure rate, between replacements


class WearOut(NamedTuple):
    """The parts that wear out, and the system's life as a function of their ages."""

    parts: Mapping[str, WearingPart]
    life_at: Callable[[Mapping[str, float]], Life]


class Mode(NamedTuple):
    """A mode that the monitor can diagnose, and the life from it; None if it is a failure."""

    name: str
    effectiveness: float
    life: Life | None
    details: Mapping[str, Any] = {}


@dataclass
class Solution:
    """What a method returns. The costly parts are functions, which are called only if needed."""

    life: Life
    details: Callable[[], dict[str, Any]] = dict  # not called for variants and sweeps
    figures: dict[str, Any] = field(default_factory=dict)  # shown for variants and sweeps too
    chains: Callable[[], Sequence[Chain]] | None = None  # for the PRISM export
    modes: Sequence[Mode] = ()
    notes: list[str] = field(default_factory=list)
    _: KW_ONLY
    causes: Callable[[], Mapping[str, float]]  # proportional to the failures that each completes
    single_points: Callable[[], Mapping[str, float]]  # the probability that each alone is fatal
    wear_out: WearOut | None = None


Solver = Callable[[], Solution]
