"""The age at which to replace each part that wears out, under a ceiling on the system's risk."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize

from .checks import Array
from .life import Life, Lifetime, failure_rate
from .periodic import best_period
from .wear import Wear

# A part is almost never seen past this cumulative hazard, so a longer period is none.
_END_OF_LIFE = 14.0


class Wearing(NamedTuple):
    """Like units. `wear` has the age of the oldest."""

    wear: Wear
    units: int


class Period(NamedTuple):
    period: float  # inf for never
    reason: str


def replacement_periods(
    parts: Mapping[str, Wearing],
    life_at: Callable[[Mapping[str, float]], Life],
    mission: float,
    ceiling: float,
    downtimes: tuple[float, float] | None,
) -> tuple[dict[str, Period], float]:
    """The periods, and the failure rate of the worst mission, which ends as all of them do.

    `life_at` is the system with its parts at some ages. The periods make the fewest replacements
    that keep that rate under `ceiling`; there are none if new parts exceed it. With the
    `downtimes` of a replacement and a repair, no period is past the one of best availability.
    """
    worn = {name: part for name, part in parts.items() if part.wear.shape > 1}
    longest = {name: _unconstrained(part.wear, downtimes) for name, part in worn.items()}
    ends = [
        min(longest[name].period, part.wear.scale * _END_OF_LIFE ** (1 / part.wear.shape))
        for name, part in worn.items()
    ]
    # The unknowns are the logarithms of the periods, in missions.
    tops = np.log(np.maximum(np.array(ends) / mission, 1))

    def rate(logs: Array) -> float:
        # A hazard that falls or stays level is at its worst when the part is new.
        ages = dict.fromkeys(parts, 0.0) | dict(zip(worn, mission * np.expm1(logs), strict=True))
        return failure_rate(life_at(ages).curves(mission, 1), mission)

    def room(logs: Array) -> float:
        return math.log(ceiling / min(max(rate(np.maximum(logs, 0)), 1e-300), 1e300))

    if (least := rate(0 * tops)) > ceiling:
        return {}, least
    logs = tops
    if rate(tops) > ceiling:
        logs = _fewest(room, tops, np.array([part.units for part in worn.values()]))
    periods = dict.fromkeys(parts, Period(math.inf, "it does not wear out"))
    for name, log, top in zip(worn, logs, tops, strict=True):
        is_free = log > top - 1e-4
        periods[name] = longest[name] if is_free else Period(mission * math.exp(log), "the ceiling")
    return periods, rate(logs)


def _unconstrained(wear: Wear, downtimes: tuple[float, float] | None) -> Period:
    if downtimes:
        from scipy.stats import weibull_min

        plan = best_period(Lifetime(weibull_min(wear.shape, scale=wear.scale)), *downtimes)
        if math.isfinite(plan.period):
            return Period(plan.period, "availability")
    return Period(math.inf, "it may run until it fails")


def _fewest(room: Callable[[Array], float], tops: Array, units: Array) -> Array:
    """The optimiser's answer is drawn back, if need be, until it is under the ceiling."""

    def feasible(logs: Array) -> Array:
        if room(logs) >= 0:
            return logs
        share = brentq(lambda share: room(share * logs), 0, 1, xtol=1e-10)
        return np.asarray(max(share - 1e-9, 0) * logs)

    def replacements(logs: Array) -> float:
        return math.log(units @ np.exp(-logs))

    first = feasible(tops)
    found = minimize(
        replacements,
        first,
        method="SLSQP",
        bounds=[(0, top) for top in tops],
        constraints={"type": "ineq", "fun": room},
        options={"ftol": 1e-9, "eps": 1e-6},
    )
    return min(feasible(np.clip(found.x, 0, tops)), first, key=replacements)
