"""A Markov process that fails when it stays in violation for longer than a deadline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import expm

from .chain import Chain
from .checks import Array
from .elimination import Mask, reachable, solve_leaky
from .laplace import Complex, invert
from .life import FOREVER, Curves
from .progress import track
from .transient import transition_matrix

# The solution has kinks at the first multiples of the deadline, which need more terms.
_TERMS, _TERMS_NEAR_KINKS, _KINKS = 60, 500, 8
_ENTRIES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class DeadlineProcess:
    """`keeping` are the rates between `violating` states that leave the clock running. `renewing`
    are all the others, and may lead a state to itself. `start` has no mass on violating states.

    With K the rates of entering a violation that will last, p'(t) = p(t)·Q − p(t − deadline)·K.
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
        shares = dict(zip(labels, np.clip(states, 0, 1).T, strict=True))
        return Curves(times, 1 - failure, failure, shares | {"failed": failure})

    def failure(self, times: Array) -> Array:
        """At rising `times`. It is the lasting violations a deadline ago, so the delay is exact."""
        failure, late = np.zeros(len(times)), times > self.deadline
        rate = self._lasting.sum(axis=1, keepdims=True)
        failure[late] = self._invert(times[late] - self.deadline, rate, integrated=True)[:, 0]
        return np.maximum.accumulate(np.clip(failure, 0, 1))

    def endings(self, time: float) -> Array:
        """The chance of failing by `time`, for each state that the fatal violation began from
        (rows), and each state that it had reached at the deadline (columns).
        """
        if time <= self.deadline:
            return np.zeros_like(self._lasting)
        begun = np.array([time - self.deadline])
        stays = self._invert(begun, np.eye(len(self.names)), integrated=True)[0]
        return np.asarray(np.maximum(stays, 0)[:, None] * self._lasting)

    def fatal_shares(self) -> Array:
        """Of each move from a satisfied state, the rate that starts a violation which lasts."""
        return np.asarray(self.renewing * self._unbroken.sum(axis=1))

    def mttf(self) -> float:
        """From the chain of the moments when the clock starts or stops."""
        size, inside = len(self.names), self.violating
        count = int(inside.sum())
        stays = np.eye(size)  # a satisfied state is left at its rates, so its weight is 1
        if count:
            block = np.zeros((2 * count, 2 * count))
            own = self.keeping - np.diag((self.keeping + self.renewing).sum(axis=1))
            block[:count] = np.hstack((own[np.ix_(inside, inside)], np.eye(count)))
            stays[np.ix_(inside, inside)] = expm(block * self.deadline)[:count, count:]
            stays *= np.array([reachable(self.keeping, row) for row in np.eye(size, dtype=bool)])
        onward, leak = np.maximum(stays, 0) @ self.renewing, self._unbroken.sum(axis=1)
        live = reachable(onward, self.start > 0)
        if (live & ~reachable(onward.T, leak > 0)).any():
            return math.inf
        gains = stays.sum(axis=1, keepdims=True)[live]
        with np.errstate(all="ignore"):
            means = solve_leaky(onward[np.ix_(live, live)], leak[live], gains)[:, 0]
            mean = float(self.start[live] @ means)
        return mean if mean < FOREVER else math.inf

    def erlang_chain(self, phases: int) -> Chain:
        """An approximation as a Markov chain, whose deadline is `phases` exponential stages."""
        size, inside = len(self.names), np.flatnonzero(self.violating)
        places = np.tile(np.arange(size), (phases + 1, 1))  # of each state, at each stage
        places[1:-1, inside] = size + np.arange((phases - 1) * len(inside)).reshape(-1, len(inside))
        names = [*self.names, *(self.names[state] for state in np.tile(inside, phases - 1))]
        failed, start = len(names), len(names) + 1
        places[-1] = failed
        # With no deadline, or to draw the first state, a move must be as good as immediate.
        at_once = 1e9 * float((self.keeping + self.renewing).max() or 1)
        pace = phases / self.deadline if self.deadline else at_once
        moves = [(start, to, at_once * share) for to, share in enumerate(self.start)]
        for stage in range(phases):
            moves += [(places[stage, at], places[stage + 1, at], pace) for at in inside]
            for rates, onto in ((self.keeping, stage), (self.renewing, 0)):
                moves += [
                    (places[stage, at], places[onto, to], rates[at, to])
                    for at, to in np.argwhere(rates)
                    if self.violating[at] or not stage
                ]
        if self.start.max() == 1:
            moves = moves[size:]
            return Chain([*names, "failed"], moves, [failed], start=int(self.start.argmax()))
        return Chain([*names, "failed", "start"], moves, [failed], start=start)

    @cached_property
    def _unbroken(self) -> Array:
        """From each violating state, where the process is if the clock runs to the deadline."""
        size = len(self.names)
        rates = np.zeros((size + 1, size + 1))
        rates[:size] = np.column_stack((self.keeping, self.renewing.sum(axis=1)))
        return transition_matrix(rates, self.deadline)[:size, :size] * self.violating[:, None]

    @cached_property
    def _lasting(self) -> Array:
        return self.renewing @ self._unbroken

    def _invert(self, times: Array, gains: Array, integrated: bool = False) -> Array:
        """p(t) @ `gains`, or its integral from 0."""
        live = reachable(self.keeping + self.renewing, self.start > 0)
        rates, lasting = (
            each[np.ix_(live, live)] for each in (self.keeping + self.renewing, self._lasting)
        )

        def at(s: Complex) -> Complex:
            delay = np.exp(-s * self.deadline)[:, None]
            solved = solve_leaky(
                rates - delay[..., None] * lasting,
                s[:, None] + delay * lasting.sum(axis=1),
                np.broadcast_to(gains[live], (len(s), *gains[live].shape)),
            )
            return np.asarray(self.start[live] @ solved / (s[:, None] if integrated else 1))

        def transform(s: Complex) -> Complex:
            batches = np.array_split(s, min(len(s), 1 + len(s) * rates.size // _ENTRIES_AT_ONCE))
            return np.concatenate([at(batch) for batch in batches])

        values = np.zeros((len(times), gains.shape[1]))
        octaves = np.floor(np.log2(times.max(initial=0) / times))
        for octave in track(sorted(set(octaves)), "semi-Markov probabilities"):
            within = octaves == octave
            near_kinks = times[within].min() < _KINKS * self.deadline
            terms = _TERMS_NEAR_KINKS if near_kinks and integrated else _TERMS
            values[within] = invert(transform, times[within], terms)
        return values
