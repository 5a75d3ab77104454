"""Fault coverage: the probability that a linear system stays within its limits after a fault.

Equation numbers are those of Domínguez-García, Kassakian and Schindall, "A generalized fault
coverage model for linear time-invariant systems".
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .bounding_ellipsoid import Bound, Criterion, describe_instability, steady_bound
from .ellipsoids import Ellipsoid
from .invariant_ellipsoid import largest_in_intersection, largest_invariant
from .linear_system import LinearSystem
from .state_distribution import Moments
from .validation import Array


class Situation(NamedTuple):
    """The distribution of the state just before a fault.

    The state lies in `region`, uniformly unless `moments` are given. `share` is the probability
    under those moments of having survived the earlier faults, on which the next coverage is
    conditioned. If the state has `settled` under a system, it also lies in that system's exact
    reachable set.
    """

    region: Ellipsoid
    moments: Moments | None = None
    share: float = 1.0
    settled: LinearSystem | None = None


class Coverage(NamedTuple):
    """A fault's coverage, with the `reason` if it is 0 or comes from a fallback.

    `invariant` is the paper's X̂, the faulty system's invariant ellipsoid. `after.region` is its Ê,
    the ellipsoid of initial states from which the fault is survived.
    """

    coverage: float
    reason: str = ""
    invariant: Ellipsoid | None = None
    after: Situation | None = None


@dataclass
class CoverageSolver:
    """Bounds coverage with invariant ellipsoids, which it caches for each faulty system."""

    criterion: Criterion = "least-volume"
    direction: Array | None = None
    _invariants: dict[bytes, Bound | str] = field(default_factory=dict, init=False, repr=False)

    def steady(self, system: LinearSystem) -> Bound:
        """The steady-state bounding ellipsoid under this solver's criterion (eq. 6)."""
        return steady_bound(system, self.criterion, self.direction)

    def cover(self, before: Situation, faulty: LinearSystem) -> Coverage:
        """A lower bound on the coverage of the fault that turns the system into `faulty`.

        It is the probability (eq. 24, or eq. 26 for a uniform state) of the largest ellipsoid (eq.
        21 to 23) inside both `before.region` and the invariant ellipsoid (eq. 17 to 20).
        """
        if faulty.key not in self._invariants:
            self._invariants[faulty.key] = self._invariant(faulty)
        invariant = self._invariants[faulty.key]
        if isinstance(invariant, str):
            return Coverage(0.0, invariant)
        covered = largest_in_intersection(before.region, invariant.ellipsoid)
        if covered is None:
            reason = "the state starts outside the new equilibrium's invariant ellipsoid"
            return Coverage(0.0, reason, invariant.ellipsoid)
        if before.moments is None:
            probability, survival = math.exp(covered.log_volume - before.region.log_volume), 1.0
        else:
            probability = before.moments.within(covered)
            # Chebyshev's inequality gives lower bounds, and the ratio of two is not a bound.
            survival = probability if before.moments.kind == "gaussian" else 1.0
        coverage = min(probability / before.share, 1.0)
        reason = (
            invariant.note if coverage else "the state is not known to start in the invariant set"
        )
        return Coverage(
            coverage, reason, invariant.ellipsoid, Situation(covered, before.moments, survival)
        )

    def _invariant(self, system: LinearSystem) -> Bound | str:
        """The largest invariant ellipsoid within the limits, or the reason why there is none."""
        if not system.is_stable:
            return describe_instability(system)
        smallest = self.steady(system)
        if np.abs(system.limits @ smallest.ellipsoid.centre).max() >= 1:
            return "the new equilibrium is outside the limits"
        extent = float(smallest.ellipsoid.extent(system.limits).max())
        if extent >= 1:
            excess = f"{100 * (extent - 1):.{0 if extent > 1.1 else 2}f}"
            return f"the smallest invariant ellipsoid passes a limit by {excess} %"
        largest = largest_invariant(system, smallest)
        return largest._replace(note=largest.note or smallest.note)
