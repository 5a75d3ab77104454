"""Maintenance once the FDI has rightly shown a fault for long enough (Li and Zhao, section 4)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .checks import Array
from .cycles import CycleModel, Regime
from .elimination import reachable, solve_leaky
from .progress import track

# A process that is never renewed ends at this rate, which gives it an availability of 1.
_TINY = 1e-100
_GAIN = 1e-12
_ENTRIES_AT_ONCE = 1_000_000


class Schedule(NamedTuple):
    periods: tuple[float, ...]  # cycles, for each fault mode after the first; inf is never
    availability: float
    iterations: int


class DependentPolicy:
    """Theorem 3. The mean `duration` of maintenance and of a `repair` are in cycles."""

    def __init__(self, model: CycleModel, duration: float, repair: float) -> None:
        self._model, self._downtimes = model, np.array([duration, repair])
        self._matched = [number for number, (i, j) in enumerate(model.pairs) if i == j and i]
        limits = [math.inf if i == j else model.deadline for i, j in model.pairs]
        self._rows = np.concatenate(
            [
                _cut(each, np.array([limit]))
                for each, limit in zip(model.regimes, limits, strict=True)
            ]
        )
        self._to_repair = np.array([i != j for i, j in model.pairs])

    def candidates(self, mode: int) -> Array:
        """Every period that can be the best: past the last, the regime has no memory."""
        return np.append(np.arange(len(self._model.regimes[self._matched[mode]].hazards)), np.inf)

    def availability(self, periods: Sequence[float]) -> float:
        return float(self.scan(periods, 0, np.array(periods[:1]))[0])

    def scan(self, periods: Sequence[float], mode: int, values: Array) -> Array:
        """Eq. 7, by renewal and reward, with each of `values` as one mode's period."""
        base, regime = self._cut_at(periods), self._matched[mode]
        cuts, results = _cut(self._model.regimes[regime], values), []
        for batch in np.array_split(cuts, 1 + len(cuts) * base.size // _ENTRIES_AT_ONCE):
            rows = np.tile(base, (len(batch), 1, 1))
            rows[:, regime] = batch
            stopped = rows[..., -2]
            down = stopped * self._downtimes[self._to_repair.astype(int)]
            gains = np.stack((rows[..., -1], down), axis=-1)
            up, down = solve_leaky(rows[..., :-2], stopped + _TINY, gains)[:, 0].T
            results.append(up / (up + down))
        return np.concatenate(results)

    def exhaustive(self) -> Schedule:
        """Tries every period of each mode in turn, until none helps.

        This is policy iteration on a semi-Markov decision process, so it ends at the best of all
        combinations without listing them.
        """
        periods = [math.inf] * len(self._matched)
        best, rounds, improved = self.availability(periods), 0, True
        while improved:
            rounds, improved = rounds + 1, False
            for mode in track(range(len(periods)), "maintenance periods"):
                values = self.candidates(mode)
                found = self.scan(periods, mode, values)
                if found.max() > best + _GAIN:
                    best, periods[mode] = float(found.max()), float(values[found.argmax()])
                    improved = True
        return Schedule(tuple(periods), best, rounds)

    def gradient_search(self, start: Sequence[float]) -> Schedule:
        """The paper's search, with a step that halves whenever it does not help."""
        periods = np.array(start, dtype=float)
        best, size, iterations = self.availability(start), max(periods.max() / 4, 1.0), 0
        while size >= 0.5 and iterations < 1000:
            iterations += 1
            slope = self.gradient(periods.tolist())
            slope[(periods == 0) & (slope < 0)] = 0
            if not slope.any():
                break
            direction = slope / np.abs(slope).max()
            # The last steps go one mode at a time, as a whole cycle in all of them may overshoot.
            moves = [direction * size] if size >= 1 else list(np.diag(np.sign(direction)))
            trials = [np.maximum(np.round(periods + move), 0) for move in moves]
            found = [self.availability(trial.tolist()) for trial in trials]
            if max(found) > best + _GAIN:
                best, periods = max(found), trials[int(np.argmax(found))]
            else:
                size /= 2
        return Schedule(tuple(periods.tolist()), best, iterations)

    def gradient(self, periods: Sequence[float]) -> Array:
        """Eq. 8 to 13: differences of one cycle, carried through the group inverse."""
        jumps, means = self._embedded(periods)
        live = reachable(jumps, np.arange(len(jumps)) == 0)
        size, among = int(live.sum()), np.ix_(live, live)
        balance = np.eye(size) - jumps[among]
        system = np.vstack((balance.T, np.ones(size)))
        visits = np.linalg.lstsq(system, np.eye(size + 1)[-1])[0]
        group_inverse = np.linalg.pinv(balance + visits) - visits
        is_up = (np.arange(len(jumps)) < len(jumps) - 2)[live]
        total = visits @ means[live]
        excess = is_up - (visits * is_up) @ means[live] / total
        slopes = []
        for longer in np.eye(len(periods)) + periods:
            other_jumps, other_means = self._embedded(longer.tolist())
            more_visits = visits @ (other_jumps - jumps)[among] @ group_inverse
            change = more_visits * means[live] + visits * (other_means - means)[live]
            slopes.append(change @ excess / total)
        return np.array(slopes)

    def _cut_at(self, periods: Sequence[float]) -> Array:
        rows = self._rows.copy()
        for regime, period in zip(self._matched, periods, strict=True):
            rows[regime] = _cut(self._model.regimes[regime], np.array([period]))[0]
        return rows

    def _embedded(self, periods: Sequence[float]) -> tuple[Array, Array]:
        """Eq. 9 and 10, over the regimes, then maintenance and repair."""
        rows = self._cut_at(periods)
        size = len(rows)
        jumps = np.zeros((size + 2, size + 2))
        jumps[:size, :size], jumps[size:, 0] = rows[:, :size], 1.0
        jumps[np.arange(size), size + self._to_repair] = rows[:, size]
        return jumps, np.append(rows[:, -1], self._downtimes)


def _cut(regime: Regime, limits: Array) -> Array:
    """For a stay that is stopped after each limit: the chance of moving to each regime in time,
    the chance of being stopped, and the mean stay.
    """
    ages, last = len(regime.hazards) - 1, regime.hazards[-1]
    staying = regime.staying(ages)
    flows = np.column_stack((regime.hazards[:-1], np.ones(ages))) * staying[:-1, None]
    sums = np.vstack((np.zeros(len(last) + 1), np.cumsum(flows, axis=0)))
    within = np.minimum(limits, ages).astype(int)
    leaving = min(max(float(last.sum()), _TINY), 1 - 1e-16)
    decay = (limits - within) * math.log1p(-leaving)  # the geometric tail
    later = staying[within] * -np.expm1(decay) / leaving
    totals = sums[within] + np.outer(later, np.append(last, 1.0))
    stopped = staying[within] * np.exp(decay)
    return np.column_stack((totals[:, :-1], stopped, totals[:, -1] + stopped))
