"""A Markov chain whose failed states absorb."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from . import implicit, transient
from .checks import Array, ModelError, check_size
from .elimination import reachable, solve_leaky
from .life import FOREVER, Curves

_DENSE_MTTF_STATES = 1500
_MOST_JUMPS = 10_000
_ENDING_STEPS = 20


class Chain:
    """`moves` are (from, to, rate), by index into `names`. No move leaves a `failed` state.

    States may share a name, and are then reported together. With a `step`, time is discrete, and
    a move has a probability for each step in place of a rate.

    >>> Chain(["up", "down"], [(0, 1, 0.25)], failed=[1]).mttf()
    4.0
    """

    def __init__(
        self,
        names: Sequence[str],
        moves: Iterable[tuple[int, int, float]],
        failed: Iterable[int],
        *,
        start: int = 0,
        step: float | None = None,
    ) -> None:
        size = len(names)
        check_size("states", size)
        self.names, self.start, self.step = tuple(names), start, step
        self.failed = np.isin(np.arange(size), list(failed))
        table = np.array(list(moves), dtype=float).reshape(-1, 3)
        if not (np.isfinite(table) & (table >= 0)).all() or (table[:, :2] >= size).any():
            raise ModelError("moves: each needs two states, and a finite rate of 0 or more")
        if not 0 <= start < size or self.failed[start]:
            raise ModelError("start: must be a state that has not failed")
        source, target, rate = (
            table[:, 0].astype(np.int32),
            table[:, 1].astype(np.int32),
            table[:, 2],
        )
        kept = (source != target) & (rate > 0) & ~self.failed[source]
        self.rates = sparse.csr_array((rate[kept], (source[kept], target[kept])), (size, size))

    def curves(self, horizon: float, points: int = 200) -> Curves:
        size = len(self.names)
        rows = {name: row for row, name in enumerate(dict.fromkeys(self.names), start=2)}
        places = [*self.failed.astype(int), *(rows[name] for name in self.names)]
        groups = sparse.csr_array(
            (np.ones(2 * size), (places, 2 * [*range(size)])), (len(rows) + 2, size)
        )
        start = (np.arange(size) == self.start) * 1.0
        if self.step:
            cycles = whole_cycles(horizon, self.step)
            stride = max(1, math.ceil(cycles / points))
            points, interval = math.ceil(cycles / stride), stride * self.step
            seen = transient.discrete(self.rates, start, stride, points, groups)
        else:
            interval = horizon / points
            seen = transient.continuous(self.rates, start, interval, points, groups)
        np.minimum(seen, 1.0, out=seen)
        states = {name: seen[:, row] for name, row in rows.items()}
        return Curves(np.linspace(0, points * interval, points + 1), seen[:, 0], seen[:, 1], states)

    def endings(self, time: float) -> dict[tuple[str, str], float]:
        """The chance of failing by `time` through each last move, by the names of its two ends."""
        size, moves = len(self.names), self.rates.tocoo()
        last = np.flatnonzero(self.failed[moves.col])
        pairs = [(self.names[moves.row[move]], self.names[moves.col[move]]) for move in last]
        ends = {pair: end for end, pair in enumerate(dict.fromkeys(pairs), start=size)}
        if not ends:
            return {}
        targets, total = moves.col.copy(), size + len(ends)
        targets[last] = [ends[pair] for pair in pairs]
        rates = sparse.csr_array((moves.data, (moves.row, targets)), (total, total))
        start, groups = np.eye(1, total, self.start)[0], sparse.eye_array(len(ends), total, k=size)
        if not self.step:
            seen = transient.continuous(rates, start, time / _ENDING_STEPS, _ENDING_STEPS, groups)
        elif cycles := whole_cycles(time, self.step):
            seen = transient.discrete(rates, start, cycles, 1, groups)
        else:
            return {}
        return dict(zip(ends, seen[-1].tolist(), strict=True))

    def mttf(self) -> float:
        is_start = np.arange(len(self.names)) == self.start
        live = reachable(self.rates, is_start) & ~self.failed
        if (live & ~reachable(self.rates.T, self.failed)).any():
            return math.inf
        rates, leak = self.rates[live][:, live], self.rates[live] @ (self.failed * 1.0)
        start = is_start[live] * 1.0
        with np.errstate(all="ignore"):
            if len(leak) <= _DENSE_MTTF_STATES:
                means = solve_leaky(rates.toarray(), leak, np.ones((len(leak), 1)))
                mean = means[start.argmax(), 0]
            else:
                stays = _stays_until_return(rates, leak, start)
                mean = stays.sum() / (stays @ leak)
        return float(mean * (self.step or 1.0)) if mean < FOREVER else math.inf


def whole_cycles(time: float, step: float) -> int:
    return math.floor(time / step * (1 + 1e-12))


def _stays_until_return(rates: Any, leak: Array, start: Array) -> Array:
    """The mean time in each state until the chain fails or is back at its start.

    Cutting it there spares the solver the near-singularity that frequent repair brings.
    """
    leaving = rates.sum(axis=1) + leak
    onward = (rates @ sparse.diags_array(1 - start)).T.tocsr()
    stays, arrived = np.zeros_like(start), start
    for _ in range(_MOST_JUMPS):  # far quicker than factoring a chain of many dimensions
        stays += arrived / leaving
        arrived = onward @ (arrived / leaving)
        if arrived.sum() < 1e-13 * (stays @ leak):
            return stays
    return np.asarray(implicit.factor(sparse.diags_array(leaving) - onward)(start))
