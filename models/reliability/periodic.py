"""Maintenance at a fixed age, for any R(t) (Li and Zhao, section 5)."""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from .checks import Array
from .life import Life, Lifetime, Survey, survey

_END_OF_LIFE = 1e-7
# A smaller share of the downtime than this is within the error of the integral.
_WORTHWHILE = 1e-6


class PeriodicPlan(NamedTuple):
    period: float  # inf if no period beats doing nothing
    availability: float
    availability_without: float
    f_limit: float  # Theorem 4: a best period exists if this is under the threshold
    f_threshold: float
    periods: Array
    availabilities: Array


def best_period(life: Life, duration: float, repair: float) -> PeriodicPlan:
    """Eq. 14 and 15, for the mean `duration` of maintenance and of a `repair`.

    Every period is tried, since Theorem 4 misses a best period where the hazard falls again.
    """
    mttf, threshold = life.mttf(), 1 - duration / repair
    if math.isinf(mttf):
        return PeriodicPlan(math.inf, 1.0, 1.0, math.inf, threshold, np.empty(0), np.empty(0))
    whole = survey(life, mttf, _END_OF_LIFE)
    periods = whole.times[1:]
    downtime = (duration + (repair - duration) * whole.failure[1:]) / whole.uptime[1:]
    best = int(downtime.argmin())
    period, least = float(periods[best]), float(downtime[best])
    if least > repair / mttf * (1 - _WORTHWHILE):
        period, least = math.inf, repair / mttf
    elif not life.step and 0 < best < len(periods) - 1:
        near = slice(max(best - 3, 0), best + 4)
        found = minimize_scalar(
            CubicSpline(periods[near] / period, downtime[near]),
            bounds=(periods[best - 1] / period, periods[best + 1] / period),
            options={"xatol": 1e-9},
        )
        period, least = period * float(found.x), float(found.fun)
    hazard = _final_hazard(life, whole)
    f_limit = 1 / (hazard * mttf) if hazard > 0 else math.inf
    without = mttf / (mttf + repair)
    return PeriodicPlan(
        period, 1 / (1 + least), without, f_limit, threshold, periods, 1 / (1 + downtime)
    )


def _final_hazard(life: Life, whole: Survey) -> float:
    """f is 1 / (R + hazard·∫R), so its limit needs only the hazard in the far tail."""
    if isinstance(life, Lifetime):
        early, late = life.distribution.isf([1e-290, 1e-300])
        return math.log(1e10) / (late - early) if late > early else math.inf
    # Averaged over a stretch, because a discrete hazard can swing from cycle to cycle.
    late = int(np.argmax(np.append(whole.reliability[:-1], 0) <= _END_OF_LIFE))
    early = int(np.argmax(whole.reliability <= 100 * _END_OF_LIFE))
    early = min(early or late, late - 1)
    if whole.reliability[late] <= 0:
        return math.inf
    span = whole.times[late] - whole.times[early]
    hazard = math.log(whole.reliability[early] / whole.reliability[late]) / span
    return float(-math.expm1(-hazard * life.step) / life.step if life.step else hazard)
