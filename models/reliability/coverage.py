"""The chance that a linear system stays within its limits through a fault."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .bounds import Bound, Criterion, instability, steady_bound
from .checks import Array
from .ellipsoids import Ellipsoid, LinearSystem
from .invariant import largest_invariant, largest_within
from .spread import Moments


class Situation(NamedTuple):
    """Where the state is before a fault. With no `moments`, it is uniform over `region`.

    `share` is how much of the moments' distribution earlier faults have left. If the state has
    `settled` under a system, it is also within the exact reach set of that.
    """

    region: Ellipsoid
    moments: Moments | None = None
    share: float = 1.0
    settled: LinearSystem | None = None


class Coverage(NamedTuple):
    """`invariant` is the paper's X̂. `after.region` is its Ê, from where the fault is survived."""

    coverage: float
    reason: str = ""
    invariant: Ellipsoid | None = None
    after: Situation | None = None


@dataclass
class CoverageSolver:
    """Remembers each system's invariant ellipsoid, which is the same whatever came before."""

    criterion: Criterion = "least-volume"
    direction: Array | None = None
    _known: dict[bytes, Bound | str] = field(default_factory=dict, init=False, repr=False)

    def steady(self, system: LinearSystem) -> Bound:
        return steady_bound(system, self.criterion, self.direction)

    def cover(self, before: Situation, faulty: LinearSystem) -> Coverage:
        """Eq. 17 to 26: a lower bound on the coverage of the fault that leaves `faulty`."""
        if faulty.key not in self._known:
            self._known[faulty.key] = self._invariant(faulty)
        safe = self._known[faulty.key]
        if isinstance(safe, str):
            return Coverage(0.0, safe)
        kept = largest_within(before.region, safe.ellipsoid)
        if kept is None:
            reason = "the state starts outside the new equilibrium's invariant ellipsoid"
            return Coverage(0.0, reason, safe.ellipsoid)
        if before.moments is None:
            chance, share = math.exp(kept.log_volume - before.region.log_volume), 1.0
        else:
            chance = before.moments.within(kept)
            # A ratio of two lower bounds would be no bound.
            share = chance if before.moments.kind == "gaussian" else 1.0
        coverage = min(chance / before.share, 1.0)
        reason = safe.note if coverage else "the state is not known to start in the invariant set"
        return Coverage(coverage, reason, safe.ellipsoid, Situation(kept, before.moments, share))

    def _invariant(self, system: LinearSystem) -> Bound | str:
        if not system.is_stable:
            return instability(system)
        smallest = self.steady(system)
        if np.abs(system.limits @ smallest.ellipsoid.centre).max() >= 1:
            return "the new equilibrium is outside the limits"
        extent = float(smallest.ellipsoid.extent(system.limits).max())
        if extent >= 1:
            excess = f"{100 * (extent - 1):.{0 if extent > 1.1 else 2}f}"
            return f"the smallest invariant ellipsoid passes a limit by {excess} %"
        largest = largest_invariant(system, smallest)
        return largest._replace(note=largest.note or smallest.note)
