"""`[coverage]`: the fault coverage of a linear system, and the Markov model of its faults."""

import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from models.reliability import fault_sequences, validation
from models.reliability.bounding_ellipsoid import (
    CRITERIA,
    Bound,
    Criterion,
    steady_bound,
    transient_bound,
)
from models.reliability.coverage import Coverage, CoverageSolver, Situation
from models.reliability.ellipsoids import Ellipsoid
from models.reliability.fault_sequences import (
    TRUNCATED,
    SequenceCoverage,
    check_depth,
    evaluate_sequences,
    markov_model,
    state_name,
)
from models.reliability.life import failure_probability
from models.reliability.linear_system import LinearSystem
from models.reliability.markov_chain import Chain
from models.reliability.reachable_set import ReachableSetSolver
from monitor.analysis.expressions import Scope
from monitor.analysis.methods import Mission, Solution, Solver
from monitor.analysis.methods.faulty_plant import SYSTEM_KEYS, PlantFromTable
from monitor.analysis.section import POSITIVE, TIME_OR_ZERO, Section

BOUNDS = ("ellipsoid", "reach")

_KEYS = ("states", "faults", "given", "state", "beta", "direction", "depth", "settle")
_TRANSIENT_POINTS = 60  # intervals in the plot of the bounding ellipsoid over time


def read(table: Section, mission: Mission) -> Solver:
    table.allow_only((*_KEYS, *SYSTEM_KEYS, "initial", "fault_time", "bound"))
    bound = table.choice("bound", BOUNDS, "ellipsoid")
    plant, dynamics = PlantFromTable(table), table.with_scope(Scope(table.scope.parameters, "s"))
    healthy = plant.system(())
    depth, settle = table.integer("depth", 1, 1000, 2), table.flag("settle", False)
    with table.locating_errors():
        check_depth(len(plant.faults), depth)
        direction = None
        if "direction" in table:
            direction = validation.vector("direction", dynamics.vector("direction"), healthy.order)
        beta = _beta(dynamics)
        steady = steady_bound(healthy, beta, direction)
        initial = np.zeros_like(healthy.A)
        if "initial" in table:
            written = dynamics.symmetric("initial", healthy.order)
            initial = validation.semidefinite("initial", written, healthy.order)
    region = steady.ellipsoid
    if "fault_time" in table:
        region = transient_bound(
            healthy, steady, initial, dynamics.number("fault_time", TIME_OR_ZERO)
        )
    start = Situation(region, plant.moments(()), settled=None if "fault_time" in table else healthy)
    for name in plant.faults:
        plant.rate((name,))
        if plant.given_coverage((name,)) is None:
            plant.system((name,))

    def solve() -> Solution:
        ellipsoid_solver = CoverageSolver(
            beta if isinstance(beta, str) else "least-volume", direction
        )
        solvers: dict[str, fault_sequences.AnyCoverageSolver] = {
            "ellipsoid": ellipsoid_solver,
            "reach": ReachableSetSolver(ellipsoid_solver),
        }

        @functools.cache
        def steps_by(name: str) -> list[SequenceCoverage]:
            return evaluate_sequences(plant, solvers[name], start, depth, settle)

        def failure_by(name: str) -> float:
            return failure_probability(markov_model(plant, steps_by(name), depth), mission.time)

        steps = steps_by(bound)
        chain = markov_model(plant, steps, depth)
        first_faults = [step for step in steps if len(step.sequence) == 1]
        figures = {
            "truncation_bound": chain.curves(mission.time, 1).states[TRUNCATED][-1],
            "first_faults": {step.sequence[0]: step.outcome.coverage for step in first_faults},
        }

        def details() -> dict[str, Any]:
            by_bound = {
                name: {step.sequence: step.outcome.coverage for step in steps_by(name)}
                for name in BOUNDS
            }
            return {
                "bound": bound,
                "failure_probability_by": {name: failure_by(name) for name in BOUNDS},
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
                        **{
                            f"{name}_coverage": by_bound[name].get(step.sequence) for name in BOUNDS
                        },
                        "reason": step.outcome.reason or None,
                    }
                    for step in steps
                ],
                "transient": _transient(healthy, steady, initial, plant.states),
                "ellipsoids": [
                    ellipsoid_plot_data(
                        step.sequence[0],
                        plant.states,
                        plant.system(step.sequence),
                        region,
                        step.outcome,
                    )
                    for step in first_faults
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
        return Solution(
            chain,
            details,
            figures,
            lambda: [chain],
            notes=notes,
            causes=lambda: _causes(chain, steps, mission.time),
            single_points=lambda: {
                step.sequence[0]: 1 - step.outcome.coverage for step in first_faults
            },
        )

    return solve


def _causes(chain: Chain, steps: Sequence[SequenceCoverage], time: float) -> dict[str, float]:
    """Each state's probability of failure, split among its next faults by their uncovered rates."""
    fatal: dict[str, dict[str, float]] = defaultdict(dict)
    for sequence, rate, _, outcome in steps:
        fatal[state_name(sequence[:-1])][" > ".join(sequence)] = rate * (1 - outcome.coverage)
    by_cause: dict[str, float] = defaultdict(float)
    for (state, end), probability in chain.endings(time).items():
        rates = {"more faults than depth": 1.0} if end == TRUNCATED else fatal[state]
        for cause, rate in rates.items():
            by_cause[cause] += probability * rate / sum(rates.values())
    return by_cause


def ellipsoid_plot_data(
    name: str, states: Sequence[str], system: LinearSystem, before: Ellipsoid, outcome: Coverage
) -> dict[str, Any]:
    """What the report needs to draw one fault's ellipsoids."""
    covered = outcome.after.region if outcome.after else None
    sets = {"before": before, "invariant": outcome.invariant, "covered": covered}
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
    return table.number("beta", POSITIVE)


def _transient(
    system: LinearSystem, steady: Bound, initial: validation.Array, states: Sequence[str]
) -> dict[str, Any]:
    """The bounding ellipsoid's half-widths over six time constants of its convergence."""
    times = np.linspace(0, 6 / (system.fastest_beta - steady.beta), _TRANSIENT_POINTS + 1)
    variances = [np.diag(transient_bound(system, steady, initial, time).shape) for time in times]
    widths = np.sqrt(np.maximum(variances, 0)).T
    return {"seconds": times, "half_widths": dict(zip(states, widths, strict=True))}
