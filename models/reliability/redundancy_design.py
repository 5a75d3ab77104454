"""Wu's two theorems, and the coverage that a target needs."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy.optimize import brentq

from .block_life import BlockLife
from .life import failure_probability
from .redundancy import Group
from .system import independent_parts

# What the theorems' "much less than" is taken to mean.
_MUCH = 10.0


class Theorem(NamedTuple):
    threshold: float  # what 1 − c0 must far exceed
    holds: bool
    bound: float
    error: float  # the true one, from the exact chains


class GroupTheorems(NamedTuple):
    exact: float
    without_recovery: float
    approximation: float  # eq. 3
    theorem_1: Theorem  # eq. 4 and 6: eq. 3 may stand for the exact value
    theorem_2: Theorem  # eq. 8 and 7: the recovery times may be left out


def first_order(system: Group, time: float) -> float:
    """Eq. 9: the failure probability from single failures alone."""
    parts = independent_parts(system.without_recovery()).values()
    return sum(BlockLife(part).first_order(time) for part in parts)


def check_theorems(group: Group, time: float) -> GroupTheorems | None:
    """For a redundant group of like units, taken alone; None for any other."""
    rate, n = group.members[0], group.n
    if not isinstance(rate, int | float) or not rate:
        return None
    if set(group.members) != {rate} or not group.spares:
        return None
    exact = failure_probability(group.chain(), time)
    bare = failure_probability(group.without_recovery().chain(), time)
    mean, uncovered = group.recovery.mean if group.recovery else 0.0, 1 - group.covers(0)
    exposure = n * rate * time
    growth = math.expm1(min(n * math.log1p(rate * time), 700))  # (1 + λT)^n − 1
    # Summed term by term where subtracting nλT would leave only rounding.
    terms = (math.comb(n, j) * (rate * time) ** j for j in range(2, min(n, 20) + 1))
    multiple = sum(terms) if exposure < 1 else growth - exposure
    others = (n - 1) * rate * mean * growth + multiple
    room = 1 - exposure / 2
    first = others / (exposure * room) if room > 0 else math.inf
    second = (n - 1) * mean * growth / (n * time * room) if room > 0 else math.inf
    dominates = uncovered > 0 and _MUCH * exposure <= 1 and uncovered >= _MUCH * first
    return GroupTheorems(
        exact,
        bare,
        exposure * uncovered,
        Theorem(
            first,
            dominates,
            max(others, exposure**2 / 2 * uncovered),
            abs(exact - exposure * uncovered),
        ),
        Theorem(
            second,
            dominates and uncovered >= _MUCH * second,
            n * rate * mean * growth,
            abs(exact - bare),
        ),
    )


def needed_coverage(failure_with: Callable[[float], float], target: float) -> float | None:
    """The least coverage whose failure probability meets `target`; None if even 1 does not."""
    if failure_with(1.0) > target:
        return None
    if failure_with(0.0) <= target:
        return 0.0
    # In 1 − c, so that the tolerance is relative to what matters.
    uncovered = brentq(lambda u: failure_with(1 - u) / target - 1, 0, 1, xtol=1e-16, rtol=1e-8)
    return float(1 - uncovered)
