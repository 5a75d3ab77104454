"""A Markov process that fails when it violates its objective for longer than a hard deadline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import expm

from .laplace_inversion import Complex, invert_laplace
from .life import MAX_FINITE_MTTF, Curves
from .markov_chain import Chain
from .progress import track
from .state_reduction import Mask, reachable, solve_absorbing
from .transient import transition_matrix
from .validation import Array

_TERMS = 60  # of the Fourier series that inverts the Laplace transform
# The solution's derivatives jump at the first multiples of the deadline, which slows convergence.
_NONSMOOTH_DEADLINES = 8  # deadlines from the start within which more terms are used
_NONSMOOTH_TERMS = 500
_BATCH_ENTRIES = 2_000_000  # matrix entries solved together, which bounds the memory


@dataclass(frozen=True)
class DeadlineProcess:
    """A Markov process with a timer that runs while it is in a `violating` state.

    `keeping` holds the rates between violating states that leave the timer running. `renewing`
    holds all other rates, which reset it, and may lead from a state to itself. The initial
    distribution `start` has no mass on violating states.

    With Q the generator, and K the rates of entering a violation that will outlast the deadline,
    the state probabilities obey a delay differential equation:

        p′(t) = p(t)·Q − p(t − deadline)·K

    It is solved by numerical inversion of its Laplace transform.
    """

    names: Sequence[str]
    violating: Mask
    keeping: Array
    renewing: Array
    deadline: float
    start: Array
    step: None = None

    def curves(self, horizon: float, points: int = 200) -> Curves:
        times = np.linspace(0, horizon, points + 1)
        labels = list(dict.fromkeys(self.names))
        groups = np.array([[name == label for label in labels] for name in self.names]) * 1.0
        states = np.tile(self.start @ groups, (points + 1, 1))
        states[1:] = self._invert(times[1:], groups)
        failure = self.failure(times)
        by_name = dict(zip(labels, np.clip(states, 0, 1).T, strict=True))
        return Curves(times, 1 - failure, failure, by_name | {"failed": failure})

    def failure(self, times: Array) -> Array:
        """The failure probability at increasing `times`: ∫ p(s)·K·1 ds up to t − deadline."""
        failure, late = np.zeros(len(times)), times > self.deadline
        rate = self._fatal_entry_rates.sum(axis=1, keepdims=True)
        failure[late] = self._invert(times[late] - self.deadline, rate, integrated=True)[:, 0]
        return np.maximum.accumulate(np.clip(failure, 0, 1))

    def endings(self, time: float) -> Array:
        """The probability of failure by `time`, split by how the fatal violation went.

        The row is the state from which it began, and the column is the state at the deadline.
        """
        if time <= self.deadline:
            return np.zeros_like(self._fatal_entry_rates)
        latest_onset = np.array([time - self.deadline])
        occupancy = self._invert(latest_onset, np.eye(len(self.names)), integrated=True)[0]
        return np.asarray(np.maximum(occupancy, 0)[:, None] * self._fatal_entry_rates)

    def fatal_shares(self) -> Array:
        """The part of each rate in `renewing` that starts a violation past the deadline."""
        return np.asarray(self.renewing * self._state_at_deadline.sum(axis=1))

    def mttf(self) -> float:
        """The mean time to absorption of the chain embedded at the timer's resets.

        The mean occupancy between two resets is ∫ exp(Q·t) dt up to the deadline, over the
        violating states, which Van Loan's block matrix exponential gives.
        """
        size, violating = len(self.names), self.violating
        count = int(violating.sum())
        # A satisfied state's equation is multiplied by its exit rate, so its occupancy is 1.
        occupancy = np.eye(size)
        if count:
            block = np.zeros((2 * count, 2 * count))
            generator = self.keeping - np.diag((self.keeping + self.renewing).sum(axis=1))
            block[:count] = np.hstack((generator[np.ix_(violating, violating)], np.eye(count)))
            occupancy[np.ix_(violating, violating)] = expm(block * self.deadline)[:count, count:]
            occupancy *= np.array(
                [reachable(self.keeping, row) for row in np.eye(size, dtype=bool)]
            )
        embedded = np.maximum(occupancy, 0) @ self.renewing
        absorption = self._state_at_deadline.sum(axis=1)
        is_reachable = reachable(embedded, self.start > 0)
        if (is_reachable & ~reachable(embedded.T, absorption > 0)).any():
            return math.inf
        mean_sojourns = occupancy.sum(axis=1, keepdims=True)[is_reachable]
        with np.errstate(all="ignore"):
            means = solve_absorbing(
                embedded[np.ix_(is_reachable, is_reachable)],
                absorption[is_reachable],
                mean_sojourns,
            )[:, 0]
            mean = float(self.start[is_reachable] @ means)
        return mean if mean < MAX_FINITE_MTTF else math.inf

    def erlang_chain(self, phases: int) -> Chain:
        """A Markov chain that approximates the deadline by an Erlang time of `phases` stages."""
        size, violating = len(self.names), np.flatnonzero(self.violating)
        index = np.tile(np.arange(size), (phases + 1, 1))  # of each state, at each stage
        index[1:-1, violating] = size + np.arange((phases - 1) * len(violating)).reshape(
            -1, len(violating)
        )
        names = [*self.names, *(self.names[state] for state in np.tile(violating, phases - 1))]
        failed, start = len(names), len(names) + 1
        index[-1] = failed
        # A rate that stands for an immediate transition: a deadline of 0, or the initial draw.
        instantaneous = 1e9 * float((self.keeping + self.renewing).max() or 1)
        stage_rate = phases / self.deadline if self.deadline else instantaneous
        transitions = [
            (start, target, instantaneous * initial) for target, initial in enumerate(self.start)
        ]
        for stage in range(phases):
            transitions += [
                (index[stage, source], index[stage + 1, source], stage_rate) for source in violating
            ]
            for rates, next_stage in ((self.keeping, stage), (self.renewing, 0)):
                transitions += [
                    (index[stage, source], index[next_stage, target], rates[source, target])
                    for source, target in np.argwhere(rates)
                    if self.violating[source] or not stage
                ]
        if self.start.max() == 1:
            transitions = transitions[size:]
            return Chain([*names, "failed"], transitions, [failed], start=int(self.start.argmax()))
        return Chain([*names, "failed", "start"], transitions, [failed], start=start)

    @cached_property
    def _state_at_deadline(self) -> Array:
        """From each violating state, the probability of each at the deadline, with no reset."""
        size = len(self.names)
        rates = np.zeros((size + 1, size + 1))
        rates[:size] = np.column_stack((self.keeping, self.renewing.sum(axis=1)))
        return transition_matrix(rates, self.deadline)[:size, :size] * self.violating[:, None]

    @cached_property
    def _fatal_entry_rates(self) -> Array:
        """K in the delay equation."""
        return self.renewing @ self._state_at_deadline

    def _invert(self, times: Array, weights: Array, integrated: bool = False) -> Array:
        """p(t) @ `weights`, or its integral from 0, by inversion of the Laplace transform.

        The transform is p(0)·(s·I − Q + exp(−s·deadline)·K)⁻¹. Times are inverted an octave at
        once.
        """
        is_reachable = reachable(self.keeping + self.renewing, self.start > 0)
        rates, fatal = (
            each[np.ix_(is_reachable, is_reachable)]
            for each in (self.keeping + self.renewing, self._fatal_entry_rates)
        )

        def transform_batch(s: Complex) -> Complex:
            delay = np.exp(-s * self.deadline)[:, None]
            solved = solve_absorbing(
                rates - delay[..., None] * fatal,
                s[:, None] + delay * fatal.sum(axis=1),
                np.broadcast_to(weights[is_reachable], (len(s), *weights[is_reachable].shape)),
            )
            return np.asarray(self.start[is_reachable] @ solved / (s[:, None] if integrated else 1))

        def transform(s: Complex) -> Complex:
            batches = np.array_split(s, min(len(s), 1 + len(s) * rates.size // _BATCH_ENTRIES))
            return np.concatenate([transform_batch(batch) for batch in batches])

        values = np.zeros((len(times), weights.shape[1]))
        octaves = np.floor(np.log2(times.max(initial=0) / times))
        for octave in track(sorted(set(octaves)), "semi-Markov probabilities"):
            in_octave = octaves == octave
            is_nonsmooth = times[in_octave].min() < _NONSMOOTH_DEADLINES * self.deadline
            terms = _NONSMOOTH_TERMS if is_nonsmooth and integrated else _TERMS
            values[in_octave] = invert_laplace(transform, times[in_octave], terms)
        return values
