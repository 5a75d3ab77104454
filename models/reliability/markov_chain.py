"""An absorbing Markov chain, in continuous or discrete time."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from . import stiff_solver, transient
from .life import MAX_FINITE_MTTF, Curves
from .state_reduction import reachable, solve_absorbing
from .validation import Array, ModelError, check_size

_DENSE_MTTF_STATES = 1500  # states up to which the MTTF uses dense state reduction
_MAX_JUMPS = 10_000  # terms of the Neumann series before a sparse LU takes over
_ABSORPTION_STEPS = 20  # time steps over which `endings` solves the chain


class Chain:
    """A Markov chain whose `failed` states absorb.

    `moves` are its transitions as (from, to, rate), by index into `names`. States may share a name,
    and are then reported together. With a `step`, time is discrete, and a transition has a
    probability per step in place of a rate.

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
        """R(t) and the state probabilities, from the forward equation p′ = p·Q."""
        size = len(self.names)
        rows = {name: row for row, name in enumerate(dict.fromkeys(self.names), start=2)}
        group_rows = [*self.failed.astype(int), *(rows[name] for name in self.names)]
        groups = sparse.csr_array(
            (np.ones(2 * size), (group_rows, 2 * [*range(size)])), (len(rows) + 2, size)
        )
        start = (np.arange(size) == self.start) * 1.0
        if self.step:
            cycles = whole_cycles(horizon, self.step)
            stride = max(1, math.ceil(cycles / points))
            points, interval = math.ceil(cycles / stride), stride * self.step
            probabilities = transient.solve_discrete(self.rates, start, stride, points, groups)
        else:
            interval = horizon / points
            probabilities = transient.solve_continuous(self.rates, start, interval, points, groups)
        np.minimum(probabilities, 1.0, out=probabilities)
        states = {name: probabilities[:, row] for name, row in rows.items()}
        return Curves(
            np.linspace(0, points * interval, points + 1),
            probabilities[:, 0],
            probabilities[:, 1],
            states,
        )

    def endings(self, time: float) -> dict[tuple[str, str], float]:
        """The probability of absorption by `time` through each transition into a failed state.

        The keys are the names of the transition's two states.
        """
        size, transitions = len(self.names), self.rates.tocoo()
        absorbing = np.flatnonzero(self.failed[transitions.col])
        pairs = [
            (self.names[transitions.row[index]], self.names[transitions.col[index]])
            for index in absorbing
        ]
        sink_index = {pair: sink for sink, pair in enumerate(dict.fromkeys(pairs), start=size)}
        if not sink_index:
            return {}
        targets, total = transitions.col.copy(), size + len(sink_index)
        targets[absorbing] = [sink_index[pair] for pair in pairs]
        rates = sparse.csr_array((transitions.data, (transitions.row, targets)), (total, total))
        start = np.eye(1, total, self.start)[0]
        groups = sparse.eye_array(len(sink_index), total, k=size)
        if not self.step:
            probabilities = transient.solve_continuous(
                rates, start, time / _ABSORPTION_STEPS, _ABSORPTION_STEPS, groups
            )
        elif cycles := whole_cycles(time, self.step):
            probabilities = transient.solve_discrete(rates, start, cycles, 1, groups)
        else:
            return {}
        return dict(zip(sink_index, probabilities[-1].tolist(), strict=True))

    def mttf(self) -> float:
        """The mean time to absorption: m with −Q·m = 1 over the transient states."""
        is_start = np.arange(len(self.names)) == self.start
        is_transient = reachable(self.rates, is_start) & ~self.failed
        if (is_transient & ~reachable(self.rates.T, self.failed)).any():
            return math.inf
        rates, absorption_rates = (
            self.rates[is_transient][:, is_transient],
            self.rates[is_transient] @ (self.failed * 1.0),
        )
        start = is_start[is_transient] * 1.0
        with np.errstate(all="ignore"):
            if len(absorption_rates) <= _DENSE_MTTF_STATES:
                means = solve_absorbing(
                    rates.toarray(), absorption_rates, np.ones((len(absorption_rates), 1))
                )
                mean = means[start.argmax(), 0]
            else:
                # By renewal: the mean length of a cycle over its probability of ending in failure.
                occupancy = _occupancy_per_cycle(rates, absorption_rates, start)
                mean = occupancy.sum() / (occupancy @ absorption_rates)
        return float(mean * (self.step or 1.0)) if mean < MAX_FINITE_MTTF else math.inf


def whole_cycles(time: float, step: float) -> int:
    return math.floor(time / step * (1 + 1e-12))


def _occupancy_per_cycle(rates: Any, absorption_rates: Array, start: Array) -> Array:
    """The mean time in each state during one regeneration cycle.

    A cycle ends when the chain fails or returns to its start. Ending it there avoids the nearly
    singular system that frequent repair gives.
    """
    exit_rates = rates.sum(axis=1) + absorption_rates
    inflow = (rates @ sparse.diags_array(1 - start)).T.tocsr()
    occupancy, arrivals = np.zeros_like(start), start
    for _ in range(_MAX_JUMPS):  # a Neumann series; far quicker than LU where the fill-in is large
        occupancy += arrivals / exit_rates
        arrivals = inflow @ (arrivals / exit_rates)
        if arrivals.sum() < 1e-13 * (occupancy @ absorption_rates):
            return occupancy
    return np.asarray(stiff_solver.sparse_lu_solver(sparse.diags_array(exit_rates) - inflow)(start))
