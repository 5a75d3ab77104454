"""What a safety case asks for, whatever the method."""

from typing import Any

from models.reliability.life import Curves, failure_rate
from monitor.analysis.methods import Mission, Solution

_MOST_CAUSES = 40


def verdict(ending: Curves, mission: Mission) -> dict[str, Any]:
    """Rates are for each hour, whatever the model's unit of time."""
    rate = failure_rate(ending, mission.time) * mission.hour
    if mission.target is None:
        return {"failure_rate": rate}
    target = mission.target * mission.hour
    # Rounding must not fail a rate that is written as its own target.
    met = rate <= target * (1 + 1e-9)
    return {"failure_rate": rate, "target": {"failure_rate": target, "met": met}}


def causes(solution: Solution, failure: float) -> dict[str, Any]:
    """Each failure is put down to the event that completed it, so the shares sum to 1."""
    found = {name: chance for name, chance in solution.causes().items() if chance > 0}
    total = sum(found.values())
    # Rounded, so that twins keep the order that the model gave them.
    ranked = sorted(found.items(), key=lambda each: -float(f"{each[1]:.9g}"))
    if len(rest := ranked[_MOST_CAUSES:]) > 1:
        ranked[_MOST_CAUSES:] = [(f"{len(rest):,} others", sum(chance for _, chance in rest))]
    points = sorted(solution.single_points().items(), key=lambda each: -round(each[1], 12))
    return {
        "causes": [
            {"name": name, "share": chance / total, "failure_probability": failure * chance / total}
            for name, chance in ranked
        ],
        "single_points": [
            {"name": name, "chance": chance} for name, chance in points if chance > 0
        ],
    }
