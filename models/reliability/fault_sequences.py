"""The coverage of each sequence of faults, and the Markov reliability model that they give.

This is eq. 38 to 48 of Domínguez-García, Kassakian and Schindall, "A generalized fault coverage
model for linear time-invariant systems".
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .bounding_ellipsoid import describe_instability
from .coverage import Coverage, CoverageSolver, Situation
from .ellipsoids import Ellipsoid
from .linear_system import LinearSystem
from .markov_chain import Chain
from .progress import track
from .reachable_set import ReachableSetSolver
from .state_distribution import Moments
from .validation import check_size

Faults = tuple[str, ...]
AnyCoverageSolver = CoverageSolver | ReachableSetSolver

TRUNCATED = "truncated"  # the name of the state after more faults than the depth
MAX_FAULT_SETS = 5000  # each needs a semidefinite program


class FaultyPlant(Protocol):
    """A system after any sequence of its faults, each of which happens once at most."""

    @property
    def faults(self) -> Sequence[str]: ...

    def system(self, after: Faults) -> LinearSystem: ...

    def rate(self, sequence: Faults) -> float:
        """The rate of the last fault, once the others have happened."""

    def given_coverage(self, sequence: Faults) -> float | None:
        """The coverage of the last fault, if the model gives it."""

    def moments(self, after: Faults) -> Moments | None:
        """The steady state's mean and covariance; None if its distribution is uniform."""


class SequenceCoverage(NamedTuple):
    """The rate and coverage of a sequence's last fault, and the state's bound `before` it."""

    sequence: Faults
    rate: float
    before: Ellipsoid | None
    outcome: Coverage


def check_depth(faults: int, depth: int) -> None:
    """Refuses a depth with too many sequences, which are states, or too many sets of faults."""
    lengths = range(min(depth, faults, 20) + 1)
    check_size("depth", sum(math.perm(faults, k) for k in lengths) + len(lengths))
    check_size(
        "depth", sum(math.comb(faults, k) for k in lengths), MAX_FAULT_SETS, "sets of faults"
    )


def evaluate_sequences(
    plant: FaultyPlant, solver: AnyCoverageSolver, start: Situation, depth: int, settle: bool
) -> list[SequenceCoverage]:
    """Evaluates, breadth first, each sequence of up to `depth` faults with a survivable prefix.

    The paper starts each fault from the set that survived the one before. With `settle`, or once
    the equilibrium has moved, it starts from the faulty system's steady-state ellipsoid.
    """
    depth = min(depth, len(plant.faults))
    steps: list[SequenceCoverage] = []
    # None stands for the steady state, which is computed when it is first needed.
    survived: dict[Faults, Situation | None] = {(): start}
    for length in range(1, depth + 1):
        sequences = [(*past, new) for past in survived for new in plant.faults if new not in past]
        for sequence in track(sequences, f"fault {length} of {depth}"):
            if rate := plant.rate(sequence):
                steps.append(
                    SequenceCoverage(
                        sequence, rate, *_last_fault_coverage(plant, solver, sequence, survived)
                    )
                )
        survived = {
            step.sequence: None if settle or _equilibrium_has_moved(step) else step.outcome.after
            for step in steps
            if len(step.sequence) == length and step.outcome.coverage > 0
        }
    return steps


def markov_model(plant: FaultyPlant, steps: Sequence[SequenceCoverage], depth: int) -> Chain:
    """The chain of eq. 47: a fault of rate λ and coverage c is survived at the rate c·λ.

    A fault beyond `depth` leads to the failed state `TRUNCATED`, whose probability bounds the
    truncation error.
    """
    survivors = [(), *(step.sequence for step in steps if step.outcome.coverage > 0)]
    state_index = {sequence: index for index, sequence in enumerate(survivors)}
    longest = max((len(step.sequence) for step in steps), default=0)
    names = list(map(state_name, survivors))
    names += [*(f"failed at fault {k + 1}" for k in range(longest)), TRUNCATED]
    transitions = []
    for sequence, rate, _, outcome in steps:
        source = state_index[sequence[:-1]]
        transitions.append(
            (source, len(survivors) + len(sequence) - 1, rate * (1 - outcome.coverage))
        )
        if sequence in state_index:
            transitions.append((source, state_index[sequence], rate * outcome.coverage))
    for past in (sequence for sequence in survivors if len(sequence) == depth):
        truncated_rate = sum(plant.rate((*past, new)) for new in plant.faults if new not in past)
        transitions.append((state_index[past], len(names) - 1, truncated_rate))
    return Chain(names, transitions, failed=range(len(survivors), len(names)))


def state_name(sequence: Faults) -> str:
    return f"after {' > '.join(sequence)}" if sequence else "no fault"


def _last_fault_coverage(
    plant: FaultyPlant,
    solver: AnyCoverageSolver,
    sequence: Faults,
    survived: dict[Faults, Situation | None],
) -> tuple[Ellipsoid | None, Coverage]:
    if (given := plant.given_coverage(sequence)) is not None:
        return None, Coverage(given, "given")
    past = sequence[:-1]
    before = survived[past]
    if before is None:
        system = plant.system(past)
        if not system.is_stable:
            return None, Coverage(0.0, f"before this fault it was {describe_instability(system)}")
        region = solver.steady(system).ellipsoid
        before = survived[past] = Situation(region, plant.moments(past), settled=system)
    return before.region, solver.cover(before, plant.system(sequence))


def _equilibrium_has_moved(step: SequenceCoverage) -> bool:
    invariant = step.outcome.invariant
    if step.before is None or invariant is None:
        return True
    return bool(
        np.abs(np.linalg.solve(invariant.root, invariant.centre - step.before.centre)).max() > 1e-12
    )
