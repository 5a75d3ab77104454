"""`[maintenance]`: a period for the whole system, and one for each part that wears out."""

import math
from typing import Any

import numpy as np

from models.reliability.life import Life
from models.reliability.periodic_maintenance import PeriodicPlan, best_period
from models.reliability.replacement import replacement_periods
from monitor.analysis.methods import CURVE_POINTS, Maintenance, Mission, Solution
from monitor.analysis.section import POSITIVE_RATE, TIME, Section

_METHODS_WITH_PARTS = ("redundancy", "multirotor")


def read(top: Section, method: str) -> tuple[Maintenance | None, float | None]:
    """The maintenance times, and the ceiling on the failure rate, which defaults to the target."""
    if "maintenance" not in top:
        return None, None
    table = top.table("maintenance").allow_only((*Maintenance._fields, "ceiling"))
    if "ceiling" in table and method not in _METHODS_WITH_PARTS:
        raise table.error("ceiling", "is for the parts of [redundancy] and [multirotor]")
    ceiling = table.number("ceiling", POSITIVE_RATE, top.number("target", POSITIVE_RATE, None))
    if ceiling and method in _METHODS_WITH_PARTS and table.data.keys() <= {"ceiling"}:
        return None, ceiling
    times = table.number("duration", TIME), table.number("repair", TIME)
    return Maintenance(*times, table.number("period", TIME, None)), ceiling


def periodic_plan(solution: Solution, maintenance: Maintenance, in_full: bool) -> dict[str, Any]:
    """The result's `maintenance`: the best period for renewing the whole system."""
    life = _as_new(solution)
    plan = best_period(life, maintenance.duration, maintenance.repair)
    return {
        "pays": math.isfinite(plan.period),
        "period": plan.period,
        "availability": plan.availability,
        "availability_without": plan.availability_without,
        "theorem_4": plan.f_limit < plan.f_threshold,
        "f_limit": plan.f_limit,
        "f_threshold": plan.f_threshold,
    } | (_plan_details(life, plan, maintenance) if in_full else {})


def replacement_plan(solution: Solution, mission: Mission) -> dict[str, Any] | None:
    """The result's `replacement`: the age at which to replace each part that wears out."""
    maintenance, ceiling = mission.maintenance, mission.ceiling
    if not solution.wear_out or not (ceiling or (maintenance and solution.wear_out.parts)):
        return None
    parts, life_at = solution.wear_out
    downtimes = (maintenance.duration, maintenance.repair) if maintenance else None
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
    """The system's life with every part at age 0, as it is after maintenance."""
    if solution.wear_out and any(part.wear.age for part in solution.wear_out.parts.values()):
        return solution.wear_out.life_at(dict.fromkeys(solution.wear_out.parts, 0.0))
    return solution.life


def _plan_details(life: Life, plan: PeriodicPlan, maintenance: Maintenance) -> dict[str, Any]:
    details: dict[str, Any] = {"duration": maintenance.duration, "repair": maintenance.repair}
    if maintenance.period is not None:
        availability = np.interp(maintenance.period, [0, *plan.periods], [0, *plan.availabilities])
        details["given"] = {
            "period": maintenance.period,
            "availability": availability if len(plan.periods) else None,
        }
    if len(plan.periods):
        longest = 6 * plan.period if math.isfinite(plan.period) else 2 * life.mttf()
        wanted = np.linspace(0, longest, CURVE_POINTS + 1)[1:]
        shown = np.unique(np.minimum(np.searchsorted(plan.periods, wanted), len(plan.periods) - 1))
        details["curve"] = {
            "period": plan.periods[shown],
            "availability": plan.availabilities[shown],
        }
    return details
