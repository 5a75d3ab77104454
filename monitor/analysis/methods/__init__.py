"""One module for each way to describe a system.

Each has a `read`, which checks its table at once and returns the function that solves it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from models.reliability.chain import Chain
from models.reliability.life import Life

CURVE_POINTS = 200


class Maintenance(NamedTuple):
    duration: float
    repair: float
    period: float | None


class Mission(NamedTuple):
    time: float
    horizon: float
    maintenance: Maintenance | None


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


Solver = Callable[[], Solution]
