"""Approximations to a redundant system's failure probability, and the coverage a target needs.

Theorems and equation numbers are those of Wu, "Reliability of fault tolerant control systems: Part
I". λ is a unit's failure rate, T the mission time, and c0 the first failure's coverage.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy.optimize import brentq

from .block_markov import BlockMarkovModel
from .life import failure_probability
from .redundancy import Group
from .series_system import independent_parts

_DOMINANCE_RATIO = 10.0  # the factor that the theorems' ≪ and ≫ are taken to mean


class Theorem(NamedTuple):
    """Whether a theorem's approximation applies, with its error bound and its true error."""

    threshold: float  # the theorem needs 1 − c0 ≫ this
    holds: bool
    bound: float
    error: float  # from the exact chains


class GroupTheorems(NamedTuple):
    exact: float
    without_recovery: float
    approximation: float  # eq. 3
    theorem_1: Theorem  # eq. 4 and 6: eq. 3 may stand for the exact value
    theorem_2: Theorem  # eq. 8 and 7: the recovery times may be left out


def first_order(system: Group, time: float) -> float:
    """Eq. 9: the failure probability from single failures alone."""
    parts = independent_parts(system.without_recovery()).values()
    return sum(BlockMarkovModel(part).first_order(time) for part in parts)


def check_theorems(group: Group, time: float) -> GroupTheorems | None:
    """Evaluates Theorems 1 and 2 for a redundant group of identical units; None for any other.

    Theorem 1 approximates the failure probability by n·λ·T·(1 − c0). Theorem 2 neglects the
    recovery times.
    """
    rate, n = group.members[0], group.n
    if not isinstance(rate, int | float) or not rate:
        return None
    if set(group.members) != {rate} or not group.spares:
        return None
    exact = failure_probability(group.chain(), time)
    without_recovery = failure_probability(group.without_recovery().chain(), time)
    mean_recovery, uncovered = group.recovery.mean if group.recovery else 0.0, 1 - group.covers(0)
    total_hazard = n * rate * time
    growth = math.expm1(min(n * math.log1p(rate * time), 700))  # (1 + λT)^n − 1
    # (1 + λT)^n − 1 − nλT is summed term by term where the subtraction would cancel.
    terms = (math.comb(n, j) * (rate * time) ** j for j in range(2, min(n, 20) + 1))
    multiple_failures = sum(terms) if total_hazard < 1 else growth - total_hazard
    neglected = (n - 1) * rate * mean_recovery * growth + multiple_failures
    correction = 1 - total_hazard / 2
    threshold_1 = neglected / (total_hazard * correction) if correction > 0 else math.inf
    threshold_2 = (
        (n - 1) * mean_recovery * growth / (n * time * correction) if correction > 0 else math.inf
    )
    dominates = (
        uncovered > 0
        and _DOMINANCE_RATIO * total_hazard <= 1
        and uncovered >= _DOMINANCE_RATIO * threshold_1
    )
    return GroupTheorems(
        exact,
        without_recovery,
        total_hazard * uncovered,
        Theorem(
            threshold_1,
            dominates,
            max(neglected, total_hazard**2 / 2 * uncovered),
            abs(exact - total_hazard * uncovered),
        ),
        Theorem(
            threshold_2,
            dominates and uncovered >= _DOMINANCE_RATIO * threshold_2,
            n * rate * mean_recovery * growth,
            abs(exact - without_recovery),
        ),
    )


def needed_coverage(failure_with: Callable[[float], float], target: float) -> float | None:
    """The least coverage that meets `target`, by Brent's method; None if even 1 does not."""
    if failure_with(1.0) > target:
        return None
    if failure_with(0.0) <= target:
        return 0.0
    # The unknown is 1 − c, so that the relative tolerance applies to the uncovered fraction.
    uncovered = brentq(lambda u: failure_with(1 - u) / target - 1, 0, 1, xtol=1e-16, rtol=1e-8)
    return float(1 - uncovered)
