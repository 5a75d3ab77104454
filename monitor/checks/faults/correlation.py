"""Tests innovations for a mean, and for correlation with the plant's inputs and states.

Near an operating point, any bias, loss of effectiveness or change of a parameter adds to the
innovations a linear function of 1, u and x. So this is close to a matched filter for all of them,
and it calls no plant.
"""

import math

import numpy as np

from monitor.checks.faults.history import History
from monitor.checks.model.chi_square import upper_quantile
from monitor.core.numerics import Array
from monitor.core.saving import fields

_SHORTEST_BLOCK = 8  # samples; a window is two blocks
_LEVELS = 11  # each has blocks twice as long, so the longest window is 16,384 samples
_LEAST_ALLOWANCE = 0.3  # as noises that were measured are still some 30 % off
_ROUNDING = 1e-12  # of a sum of squares, which is lost when its mean is taken off
# The columns of an output's sums. Each regressor r has the last four.
_COUNT, _SUM = 0, 1
_PRODUCT, _REGRESSOR, _SQUARE, _NOISE = 2, 3, 4, 5


class CorrelationTest:
    """Each statistic is χ² with one degree of freedom, or smaller, while the model holds."""

    saved = fields("block", "last_blocks", "added", "previous")

    def __init__(self, history: History, noise_margin: float) -> None:
        self.history, self.scale = history, 1.0 / math.sqrt(noise_margin)
        self.inputs, self.outputs = history.inputs.shape[1], history.readings.shape[1]
        self.regressors = self.inputs + history.states.shape[1]
        # With a wrong Q or R the innovations are correlated with the noise in the regressors,
        # however long the window. So much of a correlation is not counted.
        self.allowance = max((noise_margin - 1.0) * self.scale, _LEAST_ALLOWANCE)
        columns = 2 + 4 * self.regressors
        self.block, self.window = np.zeros((2, self.outputs, columns))
        self.last_blocks = np.zeros((_LEVELS, self.outputs, columns))
        self.previous, self.values, self.noises = np.zeros((3, self.regressors))
        self.threshold = math.inf
        self.tolerance = 0.0  # a statistic must also exceed this much for each sample of its window
        self.reset()

    def reset(self) -> None:
        self.block[:, :] = 0.0
        self.last_blocks[:, :, :] = 0.0
        self.added = 0

    def set_rate(self, per_hour: float, period: float) -> None:
        """Set the threshold by the union bound, for a sample every `period` seconds."""
        tests = self.outputs * (1.0 + 2.0 * (1.0 + self.regressors) / _SHORTEST_BLOCK)
        self.threshold = upper_quantile(min(per_hour * period / 3600.0 / tests, 1e-3), 1)

    def add(self, innovations: Array, at: int) -> int:
        """Take the normalised innovations of the history's row at `at`, with NaN for none.

        Returns the length of the shortest window that has just failed the test, or 0.
        """
        self._read_regressors(at)
        # One wild reading must not fail a window alone.
        limit, has_any = math.sqrt(max(self.threshold, 4.0 * self.tolerance)), False
        for i in range(self.outputs):
            if math.isnan(innovations[i]):
                continue
            innovation, has_any = min(max(self.scale * innovations[i], -limit), limit), True
            self.block[i, _COUNT] += 1.0
            self.block[i, _SUM] += innovation
            for j in range(self.regressors):
                value = self.values[j]
                self.block[i, 4 * j + _PRODUCT] += innovation * value
                self.block[i, 4 * j + _REGRESSOR] += value
                self.block[i, 4 * j + _SQUARE] += value * value
                self.block[i, 4 * j + _NOISE] += self.noises[j]
        self.added += has_any
        return self._finish_blocks() if has_any and self.added % _SHORTEST_BLOCK == 0 else 0

    def _read_regressors(self, at: int) -> None:
        """The states are those of the row before, which this row's noise has not touched."""
        history = self.history
        for j in range(self.inputs):
            value = history.inputs[at, j]
            change = value - self.previous[j] if self.added else 0.0
            # Half of the standard deviation that it would have, if it were white noise.
            self.values[j], self.noises[j], self.previous[j] = value, change * change / 8.0, value
        for j in range(self.inputs, self.regressors):
            state = j - self.inputs
            self.values[j] = self.previous[j] if self.added else history.states[at, state]
            self.noises[j], self.previous[j] = (
                history.ekf.P[state, state],
                history.states[at, state],
            )

    def _finish_blocks(self) -> int:
        """Test each level's last two blocks. Every second such window is a block of the next."""
        failed, length = 0, _SHORTEST_BLOCK
        for level in range(_LEVELS):
            for i in range(self.outputs):
                for j in range(self.block.shape[1]):
                    self.window[i, j] = self.last_blocks[level, i, j] + self.block[i, j]
                    self.last_blocks[level, i, j] = self.block[i, j]
                    self.block[i, j] = self.window[i, j]
            length *= 2
            least = max(self.threshold, self.tolerance * min(length, self.added))
            if failed == 0 and self._highest_statistic() > least:
                failed = min(length, self.added)
            if self.added % length:
                break
        self.block[:, :] = 0.0
        return failed

    def _highest_statistic(self) -> float:
        highest = 0.0
        for i in range(self.outputs):
            count, total = self.window[i, _COUNT], self.window[i, _SUM]
            if count == 0.0:
                continue
            highest = max(highest, total * total / count)
            for j in range(self.regressors):
                mean = self.window[i, 4 * j + _REGRESSOR] / count
                square = self.window[i, 4 * j + _SQUARE]
                variation = square * (1.0 + _ROUNDING) - count * mean * mean
                product = abs(self.window[i, 4 * j + _PRODUCT] - total * mean)
                product -= self.allowance * math.sqrt(count * self.window[i, 4 * j + _NOISE])
                if product > 0.0 and variation > 0.0:
                    highest = max(highest, product * product / variation)
        return highest
