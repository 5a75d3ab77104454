"""Sequences of faults, and the Markov model that they generate (eq. 38 to 48)."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .bounds import instability
from .chain import Chain
from .checks import check_size
from .coverage import Coverage, CoverageSolver, Situation
from .ellipsoids import Ellipsoid, LinearSystem
from .progress import track
from .reach import ReachSolver
from .spread import Moments

Faults = tuple[str, ...]
Solver = CoverageSolver | ReachSolver

TRUNCATED = "truncated"
MAX_FAULT_SETS = 5000


class FaultyPlant(Protocol):
    """A system after any sequence of its faults, each of which happens once at most."""

    @property
    def faults(self) -> Sequence[str]: ...

    def system(self, after: Faults) -> LinearSystem: ...

    def rate(self, sequence: Faults) -> float:
        """Of the last fault, once the others have happened."""

    def given_coverage(self, sequence: Faults) -> float | None:
        """Of the last fault, if it is known and need not be worked out."""

    def moments(self, after: Faults) -> Moments | None:
        """Of the settled state; None if it is uniform."""


class Step(NamedTuple):
    sequence: Faults
    rate: float
    before: Ellipsoid | None
    outcome: Coverage


def check_depth(faults: int, depth: int) -> None:
    """Each sequence is a state, and each set of faults is a convex problem."""
    lengths = range(min(depth, faults, 20) + 1)
    check_size("depth", sum(math.perm(faults, k) for k in lengths) + len(lengths))
    check_size(
        "depth", sum(math.comb(faults, k) for k in lengths), MAX_FAULT_SETS, "sets of faults"
    )


def explore(
    plant: FaultyPlant, solver: Solver, start: Situation, depth: int, settle: bool
) -> list[Step]:
    """Each sequence of up to `depth` faults whose earlier faults can be survived.

    The paper starts each fault from the set that survived the one before. With `settle`, or once
    the equilibrium has moved, it starts from the faulty system's own steady ellipsoid.
    """
    depth = min(depth, len(plant.faults))
    steps: list[Step] = []
    survived: dict[Faults, Situation | None] = {(): start}  # None: settled, and not yet needed
    for length in range(1, depth + 1):
        sequences = [(*past, new) for past in survived for new in plant.faults if new not in past]
        for sequence in track(sequences, f"fault {length} of {depth}"):
            if rate := plant.rate(sequence):
                steps.append(Step(sequence, rate, *_outcome(plant, solver, sequence, survived)))
        survived = {
            step.sequence: None if settle or _has_moved(step) else step.outcome.after
            for step in steps
            if len(step.sequence) == length and step.outcome.coverage > 0
        }
    return steps


def markov_model(plant: FaultyPlant, steps: Sequence[Step], depth: int) -> Chain:
    """Eq. 47. A fault beyond `depth` counts as a failure, in a state of its own: the bound."""
    survivors = [(), *(step.sequence for step in steps if step.outcome.coverage > 0)]
    number = {sequence: index for index, sequence in enumerate(survivors)}
    longest = max((len(step.sequence) for step in steps), default=0)
    names = list(map(state_name, survivors))
    names += [*(f"failed at fault {k + 1}" for k in range(longest)), TRUNCATED]
    moves = []
    for sequence, rate, _, outcome in steps:
        source = number[sequence[:-1]]
        moves.append((source, len(survivors) + len(sequence) - 1, rate * (1 - outcome.coverage)))
        if sequence in number:
            moves.append((source, number[sequence], rate * outcome.coverage))
    for past in (sequence for sequence in survivors if len(sequence) == depth):
        further = sum(plant.rate((*past, new)) for new in plant.faults if new not in past)
        moves.append((number[past], len(names) - 1, further))
    return Chain(names, moves, failed=range(len(survivors), len(names)))


def state_name(sequence: Faults) -> str:
    return f"after {' > '.join(sequence)}" if sequence else "no fault"


def _outcome(
    plant: FaultyPlant,
    solver: Solver,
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
            return None, Coverage(0.0, f"before this fault it was {instability(system)}")
        region = solver.steady(system).ellipsoid
        before = survived[past] = Situation(region, plant.moments(past), settled=system)
    return before.region, solver.cover(before, plant.system(sequence))


def _has_moved(step: Step) -> bool:
    safe = step.outcome.invariant
    if step.before is None or safe is None:
        return True
    return bool(np.abs(np.linalg.solve(safe.root, safe.centre - step.before.centre)).max() > 1e-12)
