"""Periodic maintenance, or age replacement, for any R(t).

Equation numbers are those of Li and Zhao, "Maintenance modeling and scheduling in fault tolerant
control", section 5.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from .life import Life, Lifetime, SurvivalTable, tabulate_survival
from .validation import Array

_MIN_RELIABILITY = 1e-7  # periods are tried until R(t) falls to this
# Fraction of the downtime that maintenance must save. Less is within the quadrature's error.
_MIN_SAVING = 1e-6


class PeriodicPlan(NamedTuple):
    period: float  # inf if running to failure is best
    availability: float
    availability_without: float
    f_limit: float  # Theorem 4: a finite optimum exists if this is under `f_threshold`
    f_threshold: float
    periods: Array
    availabilities: Array


def best_period(life: Life, duration: float, repair: float) -> PeriodicPlan:
    """The period T of greatest availability, for the mean `duration` and `repair` times.

        availability = 1 / (1 + B)                                   (eq. 14)
        B = (duration·R(T) + repair·(1 − R(T))) / ∫ R dt up to T     (eq. 15)

    B is minimised over a grid and refined on a cubic spline. The whole grid is searched because
    Theorem 4 misses an optimum where the hazard rises and then falls.
    """
    mttf, threshold = life.mttf(), 1 - duration / repair
    if math.isinf(mttf):
        return PeriodicPlan(math.inf, 1.0, 1.0, math.inf, threshold, np.empty(0), np.empty(0))
    table = tabulate_survival(life, mttf, _MIN_RELIABILITY)
    periods = table.times[1:]
    downtime = (duration + (repair - duration) * table.failure[1:]) / table.uptime[1:]
    best = int(downtime.argmin())
    period, min_downtime = float(periods[best]), float(downtime[best])
    if min_downtime > repair / mttf * (1 - _MIN_SAVING):
        period, min_downtime = math.inf, repair / mttf
    elif not life.step and 0 < best < len(periods) - 1:
        near = slice(max(best - 3, 0), best + 4)
        solution = minimize_scalar(
            CubicSpline(periods[near] / period, downtime[near]),
            bounds=(periods[best - 1] / period, periods[best + 1] / period),
            options={"xatol": 1e-9},
        )
        period, min_downtime = period * float(solution.x), float(solution.fun)
    hazard = _limiting_hazard(life, table)
    f_limit = 1 / (hazard * mttf) if hazard > 0 else math.inf
    availability_without = mttf / (mttf + repair)
    return PeriodicPlan(
        period,
        1 / (1 + min_downtime),
        availability_without,
        f_limit,
        threshold,
        periods,
        1 / (1 + downtime),
    )


def _limiting_hazard(life: Life, table: SurvivalTable) -> float:
    """The hazard rate h in the far tail. Theorem 4's f = 1 / (R + h·∫R) tends to 1 / (h·MTTF)."""
    if isinstance(life, Lifetime):
        early, late = life.distribution.isf([1e-290, 1e-300])
        return math.log(1e10) / (late - early) if late > early else math.inf
    # Averaged over an interval, because a discrete hazard can oscillate from cycle to cycle.
    late = int(np.argmax(np.append(table.reliability[:-1], 0) <= _MIN_RELIABILITY))
    early = int(np.argmax(table.reliability <= 100 * _MIN_RELIABILITY))
    early = min(early or late, late - 1)
    if table.reliability[late] <= 0:
        return math.inf
    span = table.times[late] - table.times[early]
    hazard = math.log(table.reliability[early] / table.reliability[late]) / span
    return float(-math.expm1(-hazard * life.step) / life.step if life.step else hazard)
