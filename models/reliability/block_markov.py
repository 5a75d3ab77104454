"""The reliability of a block diagram and its causes of failure, from its Markov chain."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from . import transient
from .block_diagram import KOutOfN
from .hazard import Wear, hazard_increments
from .life import Curves, mttf_by_quadrature
from .markov_chain import Chain
from .state_space import (
    DURING_RECOVERY,
    EXHAUSTED,
    FAILED_STATES,
    UNCOVERED,
    FailureSource,
    phase_limit,
    state_space,
)
from .validation import Array, ModelError

# Time steps over the horizon. Each uses exact cumulative hazards, so their number matters only
# where the order of failures does.
_MIN_STEPS = 64
_CAUSE_SUFFIXES = {UNCOVERED: ", not covered", DURING_RECOVERY: ", during a recovery"}


class BlockMarkovModel:
    """A continuous-time Markov chain, which is non-homogeneous if any unit wears out.

    The first `up_states` states work, and the rest are the absorbing `FAILED_STATES`.
    """

    step = None

    def __init__(self, group: KOutOfN) -> None:
        # The failure that exhausts the outermost group fails the system, covered or not.
        top = replace(group, coverage=group.coverage[: group.spares])
        names, transitions, _, self.working_shared = state_space(top, phase_limit(group))
        self.names, self.up_states = [*names, *FAILED_STATES], len(names)
        self._transitions = [
            (from_state, to_state, source, rate)
            for from_state, row in enumerate(transitions)
            for (to_state, source), rate in row.items()
        ]
        self.has_wear = any(source.wear for _, _, source, _ in self._transitions)
        self._depends_on_order = any(
            each.recovery or min(each.coverage, default=1) < 1 for each in top.walk()
        )

    def chain(self) -> Chain:
        if self.has_wear:
            raise ModelError("a part that wears out has no Markov chain")
        return self._chain

    def probabilities(self, horizon: float, points: int) -> Array:
        """The state probabilities at evenly spaced times, shaped (points + 1, states)."""
        size = len(self.names)
        start, identity = np.eye(1, size)[0], sparse.eye_array(size, format="csr")
        if not self.has_wear:
            return transient.solve_continuous(
                self._chain.rates, start, horizon / points, points, identity
            )
        stride = math.ceil(_MIN_STEPS / points) if self._depends_on_order else 1
        times = np.linspace(0, horizon, points * stride + 1)
        by_wear: dict[Wear | None, list[tuple[float, int, int]]] = defaultdict(list)
        for from_state, to_state, source, rate in self._transitions:
            by_wear[source.wear].append((rate, from_state, to_state % size))
        rate_matrices = []
        for table in by_wear.values():
            rates, sources, targets = zip(*table, strict=True)
            rate_matrices.append(sparse.csr_array((rates, (sources, targets)), (size, size)))
        hazards = np.transpose([hazard_increments(wear, times) for wear in by_wear])
        return transient.solve_nonhomogeneous(rate_matrices, hazards, start)[::stride]

    def curves(self, horizon: float, points: int = 200) -> Curves:
        if not self.has_wear:
            return self._chain.curves(horizon, points)
        state_probabilities = self.probabilities(horizon, points)
        states: dict[str, Array] = {}
        for name, column in zip(self.names, state_probabilities.T, strict=True):
            states[name] = states.get(name, 0.0) + column
        up, down = (
            np.minimum(each.sum(axis=1), 1)
            for each in np.hsplit(state_probabilities, [self.up_states])
        )
        return Curves(np.linspace(0, horizon, points + 1), up, down, states)

    def mttf(self) -> float:
        return mttf_by_quadrature(self) if self.has_wear else self._chain.mttf()

    def failure_increments(
        self, horizon: float, steps: int, state_reliability: Array | None = None
    ) -> dict[str, Array]:
        """The probability of failure that each cause adds in each time step.

        It is the probability flow Σ p_i(t)·q_ij(t)·(R_i − R_j) over the cause's transitions i → j,
        integrated by the midpoint rule. R_i is `state_reliability`, shaped (states, steps): the
        probability that the system works, given state i. By default it is 1 in every up state.
        """
        probabilities = self.probabilities(horizon, 2 * steps)[1::2].T
        reliability = (
            (np.arange(len(self.names)) < self.up_states)[:, None] * 1.0
            if state_reliability is None
            else state_reliability
        )
        times = np.linspace(0, horizon, steps + 1)
        flows: dict[tuple[str, Wear | None], list[tuple[int, int, float]]] = defaultdict(list)
        for from_state, to_state, source, rate in self._transitions:
            if to_state < 0 or state_reliability is not None:
                flows[source.block + _CAUSE_SUFFIXES.get(to_state, ""), source.wear].append(
                    (from_state, to_state, rate)
                )
        increments: dict[str, Array] = {}
        for (cause, wear), transitions in flows.items():
            flow = sum(
                rate * probabilities[from_state] * (reliability[from_state] - reliability[to_state])
                for from_state, to_state, rate in transitions
            )
            increments[cause] = increments.get(cause, 0.0) + flow * hazard_increments(wear, times)
        return increments

    def single_points(self, fatal_states: frozenset[int] = frozenset()) -> dict[str, float]:
        """For each block, the probability that one failure of a unit, alone, fails the system.

        Reaching one of `fatal_states` counts as a system failure too.
        """
        fatal_rate: dict[FailureSource, float] = defaultdict(float)
        total_rate: dict[FailureSource, float] = defaultdict(float)
        for _, to_state, source, rate in (
            transition for transition in self._transitions if not transition[0]
        ):
            total_rate[source] += rate
            fatal_rate[source] += rate * (to_state <= EXHAUSTED or to_state in fatal_states)
        points: dict[str, float] = {}
        for source in (source for source, rate in fatal_rate.items() if rate):
            points[source.block] = max(
                points.get(source.block, 0.0), fatal_rate[source] / total_rate[source]
            )
        return points

    def first_order(self, time: float) -> float:
        """The failure probability by `time` from single failures alone, to first order."""
        single_failures = (
            (source, rate)
            for from_state, to_state, source, rate in self._transitions
            if not from_state and to_state <= EXHAUSTED
        )
        span = np.array([0, time])
        return sum(
            rate * float(hazard_increments(source.wear, span)[0])
            for source, rate in single_failures
        )

    @cached_property
    def _chain(self) -> Chain:
        size = len(self.names)
        edges = (
            (from_state, to_state % size, rate)
            for from_state, to_state, _, rate in self._transitions
        )
        return Chain(self.names, edges, failed=range(self.up_states, size))
