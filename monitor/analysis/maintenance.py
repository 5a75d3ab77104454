"""`[maintenance]`: a period for the whole system, and one for each part that wears out."""

import math
from typing import Any

import numpy as np

from models.reliability.life import Life
from models.reliability.periodic import PeriodicPlan, best_period
from models.reliability.replacement import replacement_periods
from monitor.analysis.methods import CURVE_POINTS, Maintenance, Mission, Solution
from monitor.analysis.section import POSITIVE_RATE, TIME, Section

_METHODS_WITH_PARTS = ("redundancy", "multirotor")


def read(top: Section, method: str) -> tuple[Maintenance | None, float | None]:
    """The times that it takes, and the ceiling on the failure rate: by default, the target."""
    if "maintenance" not in top:
        return None, None
    table = top.table("maintenance").only((*Maintenance._fields, "ceiling"))
    if "ceiling" in table and method not in _METHODS_WITH_PARTS:
        raise table.error("ceiling", "is for the parts of [redundancy] and [multirotor]")
    ceiling = table.number("ceiling", POSITIVE_RATE, top.number("target", POSITIVE_RATE, None))
    if ceiling and method in _METHODS_WITH_PARTS and table.data.keys() <= {"ceiling"}:
        return None, ceiling
    times = table.number("duration", TIME), table.number("repair", TIME)
    return Maintenance(*times, table.number("period", TIME, None)), ceiling


def whole_system(solution: Solution, upkeep: Maintenance, in_full: bool) -> dict[str, Any]:
    life = _as_new(solution)
    plan = best_period(life, upkeep.duration, upkeep.repair)
    return {
        "pays": math.isfinite(plan.period),
        "period": plan.period,
        "availability": plan.availability,
        "availability_without": plan.availability_without,
        "theorem_4": plan.f_limit < plan.f_threshold,
        "f_limit": plan.f_limit,
        "f_threshold": plan.f_threshold,
    } | (_in_full(life, plan, upkeep) if in_full else {})


def each_part(solution: Solution, mission: Mission) -> dict[str, Any] | None:
    upkeep, ceiling = mission.maintenance, mission.ceiling
    if not solution.upkeep or not (ceiling or (upkeep and solution.upkeep.parts)):
        return None
    parts, life_at = solution.upkeep
    downtimes = (upkeep.duration, upkeep.repair) if upkeep else None
    periods, worst = replacement_periods(
        parts, life_at, mission.time, ceiling or math.inf, downtimes
    )
    return {
        "ceiling": ceiling and ceiling * mission.hour,
        "met": worst <= (ceiling or math.inf),
        "worst_failure_rate": worst * mission.hour,
        "parts": [
            {"name": name, "period": period, "reason": reason, "age": parts[name].wear.age}
            | {"due_in": period - parts[name].wear.age}
            for name, (period, reason) in periods.items()
        ],
    }


def _as_new(solution: Solution) -> Life:
    if solution.upkeep and any(part.wear.age for part in solution.upkeep.parts.values()):
        return solution.upkeep.life_at(dict.fromkeys(solution.upkeep.parts, 0.0))
    return solution.life


def _in_full(life: Life, plan: PeriodicPlan, upkeep: Maintenance) -> dict[str, Any]:
    found: dict[str, Any] = {"duration": upkeep.duration, "repair": upkeep.repair}
    if upkeep.period is not None:
        there = np.interp(upkeep.period, [0, *plan.periods], [0, *plan.availabilities])
        found["given"] = {
            "period": upkeep.period,
            "availability": there if len(plan.periods) else None,
        }
    if len(plan.periods):
        longest = 6 * plan.period if math.isfinite(plan.period) else 2 * life.mttf()
        wanted = np.linspace(0, longest, CURVE_POINTS + 1)[1:]
        shown = np.unique(np.minimum(np.searchsorted(plan.periods, wanted), len(plan.periods) - 1))
        found["curve"] = {"period": plan.periods[shown], "availability": plan.availabilities[shown]}
    return found
