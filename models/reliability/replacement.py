"""Age replacement of the parts that wear out, under a ceiling on the system's failure rate."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize

from .hazard import Wear
from .life import Life, Lifetime, failure_rate
from .periodic_maintenance import best_period
from .validation import Array

# Fewer than one part in a million survives this, so a longer period is the same as none.
_MAX_CUMULATIVE_HAZARD = 14.0


class WearingPart(NamedTuple):
    """A number of identical `units`. `wear` has the age of the oldest."""

    wear: Wear
    units: int


class ReplacementPeriod(NamedTuple):
    period: float  # inf for never
    reason: str


def replacement_periods(
    parts: Mapping[str, WearingPart],
    life_at: Callable[[Mapping[str, float]], Life],
    mission: float,
    ceiling: float,
    downtimes: tuple[float, float] | None,
) -> tuple[dict[str, ReplacementPeriod], float]:
    """Each part's replacement period, and the system's failure rate in the worst mission.

    The periods T_i minimise the replacement rate Σ units_i / T_i, subject to a failure rate of at
    most `ceiling` in the worst mission: the one at whose end every part is due. There are no
    periods if new parts exceed the ceiling.

    `life_at` gives the system's life with its parts at given ages. With the `downtimes` of a
    replacement and of a repair, no period exceeds the one of greatest availability.
    """
    ageing = {name: part for name, part in parts.items() if part.wear.shape > 1}
    longest = {
        name: _best_availability_period(part.wear, downtimes) for name, part in ageing.items()
    }
    max_periods = [
        min(longest[name].period, part.wear.scale * _MAX_CUMULATIVE_HAZARD ** (1 / part.wear.shape))
        for name, part in ageing.items()
    ]
    # The variables are ln(period / mission).
    upper_bounds = np.log(np.maximum(np.array(max_periods) / mission, 1))

    def rate(log_periods: Array) -> float:
        # A constant or decreasing hazard is greatest when the part is new.
        ages = dict.fromkeys(parts, 0.0) | dict(
            zip(ageing, mission * np.expm1(log_periods), strict=True)
        )
        return failure_rate(life_at(ages).curves(mission, 1), mission)

    def log_margin(log_periods: Array) -> float:
        return math.log(ceiling / min(max(rate(np.maximum(log_periods, 0)), 1e-300), 1e300))

    if (rate_when_new := rate(0 * upper_bounds)) > ceiling:
        return {}, rate_when_new
    log_periods = upper_bounds
    if rate(upper_bounds) > ceiling:
        log_periods = _minimise_replacements(
            log_margin, upper_bounds, np.array([part.units for part in ageing.values()])
        )
    periods = dict.fromkeys(parts, ReplacementPeriod(math.inf, "it does not wear out"))
    for name, log_period, upper_bound in zip(ageing, log_periods, upper_bounds, strict=True):
        is_unconstrained = log_period > upper_bound - 1e-4
        periods[name] = (
            longest[name]
            if is_unconstrained
            else ReplacementPeriod(mission * math.exp(log_period), "the ceiling")
        )
    return periods, rate(log_periods)


def _best_availability_period(
    wear: Wear, downtimes: tuple[float, float] | None
) -> ReplacementPeriod:
    if downtimes:
        from scipy.stats import weibull_min

        plan = best_period(Lifetime(weibull_min(wear.shape, scale=wear.scale)), *downtimes)
        if math.isfinite(plan.period):
            return ReplacementPeriod(plan.period, "availability")
    return ReplacementPeriod(math.inf, "it may run until it fails")


def _minimise_replacements(
    log_margin: Callable[[Array], float], upper_bounds: Array, units: Array
) -> Array:
    """Solves the constrained problem by SLSQP, and scales the solution back to be feasible."""

    def feasible(log_periods: Array) -> Array:
        if log_margin(log_periods) >= 0:
            return log_periods
        fraction = brentq(lambda fraction: log_margin(fraction * log_periods), 0, 1, xtol=1e-10)
        return np.asarray(max(fraction - 1e-9, 0) * log_periods)

    def log_replacement_rate(log_periods: Array) -> float:
        return math.log(units @ np.exp(-log_periods))

    initial = feasible(upper_bounds)
    solution = minimize(
        log_replacement_rate,
        initial,
        method="SLSQP",
        bounds=[(0, upper_bound) for upper_bound in upper_bounds],
        constraints={"type": "ineq", "fun": log_margin},
        options={"ftol": 1e-9, "eps": 1e-6},
    )
    return min(feasible(np.clip(solution.x, 0, upper_bounds)), initial, key=log_replacement_rate)
