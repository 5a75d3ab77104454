"""The ways in which one fault may have developed: steps and ramps that began at different times.

This is the generalised likelihood ratio (GLR) test, in the form of a two-stage Kalman filter. One
filter of the state gives the gain K. Each onset adds only a small filter of the fault's change and
its rate, and the sensitivity V of the state to those two.
"""

import math

import numpy as np

from monitor.core.numerics import Array
from monitor.core.saving import fields

# Costs are χ²: twice the negative log-likelihood. Noise gains a step this much once in 1.7 million.
STEP_COST = _STEP_COST = 25.0  # compiled, the private name is a C constant
_RAMP_COST = 29.0  # a little more, so that what both explain is taken for a step
_STOP_COST = 10.0  # of a step that ends a ramp, which else would be extrapolated far past its end
_PLAUSIBLE_COST = 9.0  # above the best: odds of 100 to 1
_HOPELESS_COST = 200.0  # above the best, at which an onset is dropped
_RAMP_SAMPLES = 10.0  # in which a ramp may reach the prior's standard deviation
_LEVELS = 14  # level k keeps the likeliest of 2^k onsets, and the last that of all older ones
# The rows of the table. The first has no change. The next two are of a fault that came before the
# run did, and is steady or drifts. Steps and ramps each have their newest onset and the levels.
_STEADY, _DRIFTING, _STEPS = 1, 2, 3
_RAMPS = _STEPS + 1 + _LEVELS
_ROWS = _RAMPS + 1 + _LEVELS
# Its columns. Three vectors follow: the state less that of the best onset, and V's two columns.
_COST, _CHANGE, _RATE, _CHANGE_VARIANCE, _COVARIANCE, _RATE_VARIANCE, _STATE = 0, 1, 2, 3, 4, 5, 6


class Onsets:
    """Each sample starts a step and a ramp from the best onset so far, which `best` is the row of.

    Onsets of a like age compete in pairs, as the digits of a binary counter carry. So the work
    grows only with the logarithm of the time that they span.
    """

    saved = fields("table", "best", "rounds", "has_newest")

    def __init__(self, states: int, prior_std: float) -> None:
        """With a `prior_std` of 0 the size never changes."""
        self.states, self.prior_variance = states, prior_std * prior_std
        self.by_change, self.by_rate = _STATE + states, _STATE + 2 * states
        self.table = np.zeros((_ROWS, _STATE + 3 * states))
        self.before = np.zeros(3 * states)
        # Of the best onset's last reading: the normalised innovation, and what a change of 1 adds.
        self.innovation = self.signature = 0.0
        self.reset()

    def reset(self) -> None:
        self.table[:, :] = 0.0
        self.best = 0
        self.keep_best()

    def keep_best(self) -> None:
        """The state is to be estimated afresh, so only the best size so far is kept."""
        self._copy(self.best, 0)
        self.table[0, _STATE:] = 0.0
        self.table[1:, _COST] = math.inf
        self.best, self.rounds, self.has_newest = 0, 0, False

    def change(self) -> float:
        return float(self.table[self.best, _CHANGE])

    def variance(self) -> float:
        return max(float(self.table[self.best, _CHANGE_VARIANCE]), 0.0)

    def bound(self, deviations: float) -> float:
        """The furthest that any plausible onset puts the change, with so many of its std added."""
        sign, furthest = math.copysign(1.0, deviations), -math.inf
        for row in range(_ROWS):
            if self.table[row, _COST] < _PLAUSIBLE_COST:
                std = math.sqrt(max(self.table[row, _CHANGE_VARIANCE], 0.0))
                furthest = max(furthest, sign * (self.table[row, _CHANGE] + deviations * std))
        return sign * furthest

    def add_variance(self, variance: float) -> None:
        self.table[self.best, _CHANGE_VARIANCE] += variance

    def begin(self, dt: float) -> None:
        """Start a step and a ramp now, unless the newest have not yet had a reading."""
        if self.has_newest or self.prior_variance == 0.0:
            return
        self.has_newest, table = True, self.table
        self._copy(self.best, _STEPS)
        self._copy(self.best, _RAMPS)
        table[_STEPS, _COST] += _STOP_COST if table[_STEPS, _RATE] != 0.0 else _STEP_COST
        table[_STEPS, _RATE] = table[_STEPS, _COVARIANCE] = table[_STEPS, _RATE_VARIANCE] = 0.0
        table[_STEPS, _CHANGE_VARIANCE] = self.prior_variance
        table[_RAMPS, _COST] += _RAMP_COST
        table[_RAMPS, _COVARIANCE] = 0.0
        table[_RAMPS, _RATE_VARIANCE] = self.prior_variance / (_RAMP_SAMPLES * dt) ** 2
        for i in range(self.states):
            table[_STEPS, self.by_change + i] = 0.0
            table[_STEPS, self.by_rate + i] = table[_RAMPS, self.by_rate + i] = 0.0
        # Such a fault shows no onset, so it would lose to later ones before it could show at all.
        if self.rounds == 0:
            self._copy(_STEPS, _STEADY)
            self._copy(_STEPS, _DRIFTING)
            table[_DRIFTING, _COST] += 2.0 * (_RAMP_COST - _STEP_COST)
            table[_DRIFTING, _RATE_VARIANCE] = table[_RAMPS, _RATE_VARIANCE]

    def predict(self, F: Array, D: Array, dt: float) -> None:
        """The time update, with the Jacobians of the step in the state and in the change."""
        table, size, best_change = self.table, self.states, self.change()
        for row in range(_ROWS):
            if table[row, _COST] == math.inf:
                continue
            for i in range(3 * size):
                self.before[i] = table[row, _STATE + i]
            for i in range(size):
                state, by_change, by_rate = D[i] * (table[row, _CHANGE] - best_change), D[i], 0.0
                for j in range(size):
                    state += F[i, j] * self.before[j]
                    by_change += F[i, j] * self.before[size + j]
                    by_rate += F[i, j] * self.before[2 * size + j]
                table[row, _STATE + i], table[row, self.by_change + i] = state, by_change
                table[row, self.by_rate + i] = by_rate - dt * by_change
            table[row, _CHANGE] += dt * table[row, _RATE]
            covariance = table[row, _COVARIANCE] + dt * table[row, _RATE_VARIANCE]
            table[row, _CHANGE_VARIANCE] += dt * (table[row, _COVARIANCE] + covariance)
            table[row, _COVARIANCE] = covariance

    def update(self, reading: Array, best_change: float, K: Array, S: float, scale: float) -> None:
        """The measurement update. `reading` is a row of H, then ∂h/∂change, then the innovation.

        Those were worked out at `best_change`. S is the variance of the innovation if the size is
        known, and `scale` turns a NIS into a cost.
        """
        table, size = self.table, self.states
        for row in range(_ROWS):
            if table[row, _COST] == math.inf:
                continue
            innovation = reading[size + 1] - reading[size] * (table[row, _CHANGE] - best_change)
            by_change, by_rate = reading[size], 0.0
            for j in range(size):
                innovation -= reading[j] * table[row, _STATE + j]
                by_change += reading[j] * table[row, self.by_change + j]
                by_rate += reading[j] * table[row, self.by_rate + j]
            # The covariances of the innovation with the change, and with its rate.
            of_change = table[row, _CHANGE_VARIANCE] * by_change + table[row, _COVARIANCE] * by_rate
            of_rate = table[row, _COVARIANCE] * by_change + table[row, _RATE_VARIANCE] * by_rate
            inverse = 1.0 / (S + max(by_change * of_change + by_rate * of_rate, 0.0))
            if row == self.best:
                self.innovation = innovation * math.sqrt(inverse)
                self.signature = by_change / math.sqrt(S)
            weighted = innovation * inverse
            table[row, _COST] += scale * innovation * weighted
            table[row, _CHANGE] += of_change * weighted
            table[row, _RATE] += of_rate * weighted
            table[row, _CHANGE_VARIANCE] -= of_change * of_change * inverse
            table[row, _COVARIANCE] -= of_change * of_rate * inverse
            table[row, _RATE_VARIANCE] -= of_rate * of_rate * inverse
            for j in range(size):
                table[row, self.by_change + j] -= K[j] * by_change
                table[row, self.by_rate + j] -= K[j] * by_rate
                table[row, _STATE + j] += K[j] * innovation + weighted * (
                    table[row, self.by_change + j] * of_change
                    + table[row, self.by_rate + j] * of_rate
                )

    def select_best(self, x: Array) -> float:
        """After the readings, move `x` to the best onset's state, and give the cost added."""
        table = self.table
        if self.has_newest:
            self._compete(_STEPS)
            self._compete(_RAMPS)
            self.rounds, self.has_newest = self.rounds + 1, False
        least = math.inf
        for row in range(_ROWS):
            if table[row, _COST] < least:
                self.best, least = row, table[row, _COST]
        for i in range(self.states):
            self.before[i] = table[self.best, _STATE + i]
            x[i] += self.before[i]
        for row in range(_ROWS):
            cost = table[row, _COST] - least
            table[row, _COST] = cost if cost < _HOPELESS_COST else math.inf
            if cost < _HOPELESS_COST:
                for i in range(self.states):
                    table[row, _STATE + i] -= self.before[i]
        return least

    def _compete(self, newest: int) -> None:
        for level in range(_LEVELS):
            row = newest + 1 + level
            if not self.table[newest, _COST] <= self.table[row, _COST]:
                self._copy(row, newest)
            if level == _LEVELS - 1 or not (self.rounds >> level) & 1:
                self._copy(newest, row)
                break
            self.table[row, _COST] = math.inf
        self.table[newest, _COST] = math.inf

    def _copy(self, source: int, target: int) -> None:
        for i in range(self.table.shape[1]):
            self.table[target, i] = self.table[source, i]
