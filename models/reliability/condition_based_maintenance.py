"""Condition-based maintenance: it starts once the FDI has correctly shown a fault for a period.

This is the FDI-dependent policy of Li and Zhao, "Maintenance modeling and scheduling in fault
tolerant control", section 4, whose equation numbers are used here.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .discrete_semi_markov import CycleModel, Regime
from .progress import track
from .state_reduction import reachable, solve_absorbing
from .validation import Array

# A process that is never renewed gets this rate per cycle, which gives an availability of 1.
_MIN_RENEWAL_RATE = 1e-100
_MIN_IMPROVEMENT = 1e-12  # in availability, for a search to accept a step
_BATCH_ENTRIES = 1_000_000  # matrix entries solved together, which bounds the memory


class Schedule(NamedTuple):
    periods: tuple[float, ...]  # cycles, for each fault mode after the first; inf is never
    availability: float
    iterations: int


class DependentPolicy:
    """The semi-Markov process of Theorem 3, and searches for its best maintenance periods.

    The mean `duration` of maintenance and of a `repair` are in cycles.
    """

    def __init__(self, model: CycleModel, duration: float, repair: float) -> None:
        self._model, self._downtimes = model, np.array([duration, repair])
        self._detected_regimes = [
            number for number, (i, j) in enumerate(model.pairs) if i == j and i
        ]
        limits = [math.inf if i == j else model.deadline for i, j in model.pairs]
        self._rows = np.concatenate(
            [
                _truncated_sojourn(each, np.array([limit]))
                for each, limit in zip(model.regimes, limits, strict=True)
            ]
        )
        self._ends_in_repair = np.array([i != j for i, j in model.pairs])

    def candidates(self, mode: int) -> Array:
        """Every period that can be optimal. Past the last finite one, the hazard is constant."""
        return np.append(
            np.arange(len(self._model.regimes[self._detected_regimes[mode]].hazards)), np.inf
        )

    def availability(self, periods: Sequence[float]) -> float:
        """The steady-state availability (eq. 7) with one period for each fault mode."""
        return float(self.scan(periods, 0, np.array(periods[:1]))[0])

    def scan(self, periods: Sequence[float], mode: int, values: Array) -> Array:
        """The availability with each of `values` as the period of `mode`.

        By the renewal-reward theorem, eq. 7 is the mean uptime between renewals over the mean
        uptime plus the mean downtime.
        """
        base, regime = self._rows_for(periods), self._detected_regimes[mode]
        truncated, results = _truncated_sojourn(self._model.regimes[regime], values), []
        for batch in np.array_split(truncated, 1 + len(truncated) * base.size // _BATCH_ENTRIES):
            rows = np.tile(base, (len(batch), 1, 1))
            rows[:, regime] = batch
            stopped = rows[..., -2]
            down = stopped * self._downtimes[self._ends_in_repair.astype(int)]
            rewards = np.stack((rows[..., -1], down), axis=-1)
            up, down = solve_absorbing(rows[..., :-2], stopped + _MIN_RENEWAL_RATE, rewards)[:, 0].T
            results.append(up / (up + down))
        return np.concatenate(results)

    def exhaustive(self) -> Schedule:
        """The optimal periods: every period of each mode is tried in turn, until none improves.

        This is policy iteration on a semi-Markov decision process, so it ends at the best of all
        combinations without listing them.
        """
        periods = [math.inf] * len(self._detected_regimes)
        best, rounds, improved = self.availability(periods), 0, True
        while improved:
            rounds, improved = rounds + 1, False
            for mode in track(range(len(periods)), "maintenance periods"):
                values = self.candidates(mode)
                availabilities = self.scan(periods, mode, values)
                if availabilities.max() > best + _MIN_IMPROVEMENT:
                    best, periods[mode] = (
                        float(availabilities.max()),
                        float(values[availabilities.argmax()]),
                    )
                    improved = True
        return Schedule(tuple(periods), best, rounds)

    def gradient_search(self, start: Sequence[float]) -> Schedule:
        """The paper's gradient ascent, with a step that is halved whenever it does not improve."""
        periods = np.array(start, dtype=float)
        best, step_size, iterations = self.availability(start), max(periods.max() / 4, 1.0), 0
        while step_size >= 0.5 and iterations < 1000:
            iterations += 1
            slope = self.gradient(periods.tolist())
            slope[(periods == 0) & (slope < 0)] = 0
            if not slope.any():
                break
            direction = slope / np.abs(slope).max()
            # The last steps change one mode at a time, since a whole cycle in all may overshoot.
            steps = [direction * step_size] if step_size >= 1 else list(np.diag(np.sign(direction)))
            trials = [np.maximum(np.round(periods + step), 0) for step in steps]
            availabilities = [self.availability(trial.tolist()) for trial in trials]
            if max(availabilities) > best + _MIN_IMPROVEMENT:
                best, periods = max(availabilities), trials[int(np.argmax(availabilities))]
            else:
                step_size /= 2
        return Schedule(tuple(periods.tolist()), best, iterations)

    def gradient(self, periods: Sequence[float]) -> Array:
        """The availability's gradient by eq. 8 to 13, with forward differences of one cycle.

        The stationary distribution v of the embedded chain P changes by v·dP·(I − P)^#, where # is
        the group inverse (eq. 12).
        """
        embedded, mean_sojourns = self._embedded_chain(periods)
        is_reachable = reachable(embedded, np.arange(len(embedded)) == 0)
        size, submatrix = int(is_reachable.sum()), np.ix_(is_reachable, is_reachable)
        balance = np.eye(size) - embedded[submatrix]
        system = np.vstack((balance.T, np.ones(size)))
        stationary = np.linalg.lstsq(system, np.eye(size + 1)[-1])[0]
        group_inverse = np.linalg.pinv(balance + stationary) - stationary
        is_up = (np.arange(len(embedded)) < len(embedded) - 2)[is_reachable]
        mean_sojourn = stationary @ mean_sojourns[is_reachable]
        excess = is_up - (stationary * is_up) @ mean_sojourns[is_reachable] / mean_sojourn
        slopes = []
        for longer in np.eye(len(periods)) + periods:
            new_embedded, new_sojourns = self._embedded_chain(longer.tolist())
            stationary_change = stationary @ (new_embedded - embedded)[submatrix] @ group_inverse
            change = (
                stationary_change * mean_sojourns[is_reachable]
                + stationary * (new_sojourns - mean_sojourns)[is_reachable]
            )
            slopes.append(change @ excess / mean_sojourn)
        return np.array(slopes)

    def _rows_for(self, periods: Sequence[float]) -> Array:
        rows = self._rows.copy()
        for regime, period in zip(self._detected_regimes, periods, strict=True):
            rows[regime] = _truncated_sojourn(self._model.regimes[regime], np.array([period]))[0]
        return rows

    def _embedded_chain(self, periods: Sequence[float]) -> tuple[Array, Array]:
        """The embedded chain's transition matrix (eq. 9) and mean sojourn times (eq. 10).

        The states are the regimes, then maintenance, then repair.
        """
        rows = self._rows_for(periods)
        size = len(rows)
        embedded = np.zeros((size + 2, size + 2))
        embedded[:size, :size], embedded[size:, 0] = rows[:, :size], 1.0
        embedded[np.arange(size), size + self._ends_in_repair] = rows[:, size]
        return embedded, np.append(rows[:, -1], self._downtimes)


def _truncated_sojourn(regime: Regime, limits: Array) -> Array:
    """One row for each of `limits`, for a sojourn that is stopped after that many cycles.

    A row holds the probability of moving to each regime before the limit, then the probability of
    reaching the limit, then the mean sojourn time.
    """
    ages, last = len(regime.hazards) - 1, regime.hazards[-1]
    survival = regime.staying(ages)
    flows = np.column_stack((regime.hazards[:-1], np.ones(ages))) * survival[:-1, None]
    sums = np.vstack((np.zeros(len(last) + 1), np.cumsum(flows, axis=0)))
    head_cycles = np.minimum(limits, ages).astype(int)
    tail_hazard = min(max(float(last.sum()), _MIN_RENEWAL_RATE), 1 - 1e-16)
    log_tail_survival = (limits - head_cycles) * math.log1p(-tail_hazard)  # the geometric tail
    tail_cycles = survival[head_cycles] * -np.expm1(log_tail_survival) / tail_hazard
    totals = sums[head_cycles] + np.outer(tail_cycles, np.append(last, 1.0))
    stopped = survival[head_cycles] * np.exp(log_tail_survival)
    return np.column_stack((totals[:, :-1], stopped, totals[:, -1] + stopped))
