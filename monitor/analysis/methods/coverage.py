"""`[coverage]`: the fault coverage of a linear system, and the Markov model of its faults."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from models.reliability import checks
from models.reliability.bounds import CRITERIA, Bound, Criterion, steady_bound, transient_bound
from models.reliability.coverage import Coverage, CoverageSolver, Situation
from models.reliability.ellipsoids import Ellipsoid, LinearSystem
from models.reliability.sequences import TRUNCATED, check_depth, explore, markov_model
from monitor.analysis.expressions import Scope
from monitor.analysis.methods import Mission, Solution, Solver
from monitor.analysis.methods.faulty_plant import SYSTEM_KEYS, WrittenPlant
from monitor.analysis.section import DELAY, SIZE, Section

_KEYS = ("states", "faults", "given", "state", "beta", "direction", "depth", "settle")
_TRANSIENT_POINTS = 60


def read(table: Section, mission: Mission) -> Solver:
    table.only((*_KEYS, *SYSTEM_KEYS, "initial", "fault_time"))
    plant, dynamics = WrittenPlant(table), table.within(Scope(table.scope.parameters, "s"))
    healthy = plant.system(())
    depth, settle = table.whole("depth", 1, 1000, 2), table.flag("settle", False)
    with table.blame():
        check_depth(len(plant.faults), depth)
        direction = None
        if "direction" in table:
            direction = checks.vector("direction", dynamics.vector("direction"), healthy.order)
        beta = _beta(dynamics)
        steady = steady_bound(healthy, beta, direction)
        initial = np.zeros_like(healthy.A)
        if "initial" in table:
            written = dynamics.symmetric("initial", healthy.order)
            initial = checks.semidefinite("initial", written, healthy.order)
    region = steady.ellipsoid
    if "fault_time" in table:
        region = transient_bound(healthy, steady, initial, dynamics.number("fault_time", DELAY))
    start = Situation(region, plant.moments(()))
    for name in plant.faults:
        plant.rate((name,))
        if plant.given_coverage((name,)) is None:
            plant.system((name,))

    def solve() -> Solution:
        solver = CoverageSolver(beta if isinstance(beta, str) else "least-volume", direction)
        steps = explore(plant, solver, start, depth, settle)
        chain = markov_model(plant, steps, depth)
        firsts = [step for step in steps if len(step.sequence) == 1]
        figures = {
            "truncation_bound": chain.curves(mission.time, 1).states[TRUNCATED][-1],
            "first_faults": {step.sequence[0]: step.outcome.coverage for step in firsts},
        }

        def details() -> dict[str, Any]:
            return {
                "criterion": beta if isinstance(beta, str) else "given",
                "beta": steady.beta,
                "determinant": np.linalg.det(steady.ellipsoid.shape),
                "distribution": plant.distribution,
                "depth": depth,
                "sequences": [
                    {
                        "faults": step.sequence,
                        "kinds": [plant.kinds[name] for name in step.sequence],
                        "rate": step.rate,
                        "coverage": step.outcome.coverage,
                        "reason": step.outcome.reason or None,
                    }
                    for step in steps
                ],
                "transient": _transient(healthy, steady, initial, plant.states),
                "ellipsoids": [
                    drawing(
                        step.sequence[0],
                        plant.states,
                        plant.system(step.sequence),
                        region,
                        step.outcome,
                    )
                    for step in firsts
                    if step.before is not None
                ],
            }

        notes = [f"Before any fault, {steady.note}."] if steady.note else []
        if (extent := steady.ellipsoid.extent(healthy.limits).max()) > 1:
            notes.append(f"Even with no fault, the bound passes a limit by {extent - 1:.1%}.")
        if figures["truncation_bound"]:
            notes.append(
                f"Fault {depth + 1} counts as a failure, so R(t) and the MTTF are lower bounds."
            )
        return Solution(chain, details, figures, lambda: [chain], notes=notes)

    return solve


def drawing(
    name: str, states: Sequence[str], system: LinearSystem, before: Ellipsoid, outcome: Coverage
) -> dict[str, Any]:
    """What the report needs to draw one fault's ellipsoids."""
    kept = outcome.after.region if outcome.after else None
    sets = {"before": before, "invariant": outcome.invariant, "covered": kept}
    return {
        "name": name,
        "states": states,
        "limits": system.limits[system.limits.any(axis=1)],
        **{key: {"centre": each.centre, "shape": each.shape} for key, each in sets.items() if each},
    }


def _beta(table: Section) -> Criterion | float:
    written = table.raw("beta", "least-volume")
    is_word = isinstance(written, str) and written.replace("-", "").isalpha()
    if is_word and written not in table.scope.parameters:
        return cast("Criterion", table.choice("beta", CRITERIA, "least-volume"))
    return table.number("beta", SIZE)


def _transient(
    system: LinearSystem, steady: Bound, initial: checks.Array, states: Sequence[str]
) -> dict[str, Any]:
    times = np.linspace(0, 6 / (system.fastest_beta - steady.beta), _TRANSIENT_POINTS + 1)
    variances = [np.diag(transient_bound(system, steady, initial, time).shape) for time in times]
    widths = np.sqrt(np.maximum(variances, 0)).T
    return {"seconds": times, "half_widths": dict(zip(states, widths, strict=True))}
