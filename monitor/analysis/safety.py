"""The figures of a safety case, for any method: the failure rate, causes and single points."""

from typing import Any

from models.reliability.life import Curves, failure_rate
from monitor.analysis.methods import Mission, Solution

_MAX_CAUSES = 40  # listed by name; the others are summed


def rate_against_target(mission_curves: Curves, mission: Mission) -> dict[str, Any]:
    """The failure rate, always per hour, and whether it meets the target."""
    rate = failure_rate(mission_curves, mission.time) * mission.hour
    if mission.target is None:
        return {"failure_rate": rate}
    target = mission.target * mission.hour
    # Rounding must not fail a rate that is written as its own target.
    met = rate <= target * (1 + 1e-9)
    return {"failure_rate": rate, "target": {"failure_rate": target, "met": met}}


def causes(solution: Solution, failure: float) -> dict[str, Any]:
    """The ranked causes and the single points of failure.

    Each failure is attributed to the event that completed it, so the shares sum to 1.
    """
    by_cause = {
        name: probability for name, probability in solution.causes().items() if probability > 0
    }
    total = sum(by_cause.values())
    # Rounded, so that equally likely causes keep their order in the model.
    ranked = sorted(by_cause.items(), key=lambda each: -float(f"{each[1]:.9g}"))
    if len(rest := ranked[_MAX_CAUSES:]) > 1:
        ranked[_MAX_CAUSES:] = [
            (f"{len(rest):,} others", sum(probability for _, probability in rest))
        ]
    points = sorted(solution.single_points().items(), key=lambda each: -round(each[1], 12))
    return {
        "causes": [
            {
                "name": name,
                "share": probability / total,
                "failure_probability": failure * probability / total,
            }
            for name, probability in ranked
        ],
        "single_points": [
            {"name": name, "chance": probability} for name, probability in points if probability > 0
        ],
    }
