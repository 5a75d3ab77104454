"""One module for each way to describe a system.

Each has a `read`, which checks its table at once and returns the function that solves it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

from models.reliability.chain import Chain
from models.reliability.life import Life
from models.reliability.replacement import Wearing

CURVE_POINTS = 200


class Maintenance(NamedTuple):
    duration: float
    repair: float
    period: float | None


class Mission(NamedTuple):
    time: float
    horizon: float
    maintenance: Maintenance | None
    hour: float = 1.0  # in the model's unit of time
    target: float | None = None  # for the failure rate
    ceiling: float | None = None  # on the failure rate, between replacements


class Upkeep(NamedTuple):
    """The parts that wear out, and the system's life when they have other ages."""

    parts: Mapping[str, Wearing]
    life_at: Callable[[Mapping[str, float]], Life]


class Mode(NamedTuple):
    """A mode that the monitor can diagnose, and the life that is left in it, if any."""

    name: str
    effectiveness: float
    life: Life | None
    facts: Mapping[str, Any] = {}


@dataclass
class Solution:
    life: Life
    details: Callable[[], dict[str, Any]] = dict  # left uncalled for variants and sweeps
    figures: dict[str, Any] = field(default_factory=dict)  # the few that those do show
    chains: Callable[[], Sequence[Chain]] | None = None
    modes: Sequence[Mode] = ()
    notes: list[str] = field(default_factory=list)
    _: KW_ONLY
    causes: Callable[[], Mapping[str, float]]  # in proportion to the failures that each completes
    single_points: Callable[[], Mapping[str, float]]  # the chance that each is fatal by itself
    upkeep: Upkeep | None = None


Solver = Callable[[], Solution]
