"""Tests whether normalised innovations are white noise of unit variance, as a right model gives.

A bias shows in their exponentially weighted means, and added noise in the sum of the last squares,
which is the normalised innovation squared (NIS) of a window. Each statistic is χ², for one signal
and summed over all, and the false-alarm rate is shared equally between them (Bonferroni).
"""

import math

import numpy as np

from monitor.checks.model.chi_square import upper_quantile
from monitor.core.numerics import Array
from monitor.core.saving import fields

MEMORIES = (4, 16, 64, 256)  # readings over which the means are taken
WINDOW = _WINDOW = 32  # readings whose squares are summed; compiled, the private name is a constant
# One outlier must raise no alarm, so it counts as this many standard deviations.
OUTLIER = _OUTLIER = 4.0
_CONFIRMED_OUTLIER = 12.0  # the same, once so many have come in a row that they are no outliers
# Times its threshold, at which a mean is capped, so that an alarm ends soon after its fault.
_MEAN_CAP = 1.5
_TESTS = 2 * (len(MEMORIES) + 1)
_MOST_PROBABILITY = 0.1  # of a false alarm at one reading, however slow they come


class InnovationTest:
    """A ratio is the square root of a statistic over its threshold, so an alarm is due above 1."""

    saved = fields("means", "squares", "sums", "slots", "outliers", "peak", "probability")

    def __init__(self, size: int, confirm: int, inflation: Array | None = None) -> None:
        """`confirm` outliers in a row count in full. `inflation` is as in `LearntModel`."""
        self.size, self.confirm, self.scales = size, confirm, len(MEMORIES)
        gains = 1.0 / np.array(MEMORIES)
        variances = np.outer(np.ones(size), gains / (2.0 - gains))
        if inflation is not None:
            variances *= inflation.T
        # The means are kept in units of their own standard deviations.
        self.decays, self.weights = 1.0 - gains, gains / np.sqrt(variances)
        self.means, self.squares = np.zeros((size, len(gains))), np.zeros((size, WINDOW))
        self.sums = np.zeros(size)
        self.slots, self.outliers = np.zeros((2, size), dtype=np.intp)
        self.peak = 0.0  # the highest squared ratio since `take_ratio`
        self.probability = math.nan  # of a false alarm at one reading
        self.thresholds_for = math.nan

    def reset(self) -> None:
        self.means[:, :] = 0.0
        self.squares[:, :] = 0.0
        self.sums[:] = 0.0
        self.outliers[:] = 0
        self.peak = 0.0

    def set_rate(self, per_hour: float, period: float) -> None:
        """Allow so many false alarms, with a reading every `period` seconds."""
        probability = min(max(per_hour * period / 3600.0, 1e-30), _MOST_PROBABILITY)
        # Jitter must not bring new thresholds at every reading.
        if not self.probability <= probability < 2.0 * self.probability:
            self.probability = 2.0 ** math.floor(math.log(probability) / math.log(2.0))
        if self.probability != self.thresholds_for:
            self._set_thresholds()

    def update(self, innovations: Array) -> None:
        """Take each signal's innovation in standard deviations, or NaN if it has no reading."""
        largest, is_confirmed = _OUTLIER, False
        for i in range(self.size):
            if abs(innovations[i]) > _OUTLIER:
                self.outliers[i] += 1
                largest = max(largest, abs(innovations[i]))
                is_confirmed = is_confirmed or self.outliers[i] >= self.confirm
            elif not math.isnan(innovations[i]):
                self.outliers[i] = 0
        # Whitening spreads one signal's outlier over the others, so all are scaled down alike.
        factor = min((_CONFIRMED_OUTLIER if is_confirmed else _OUTLIER) / largest, 1.0)
        for i in range(self.size):
            if math.isfinite(innovations[i]):
                self._add(i, factor * innovations[i])
        self._test()

    def take_ratio(self) -> float:
        """The highest ratio since this was last called."""
        ratio, self.peak = math.sqrt(self.peak), 0.0
        return ratio

    def ratio_of(self, signal: int) -> float:
        """The highest ratio of one signal's own statistics, as they are now."""
        highest = max(self.sums[signal] * self.per_sum, 0.0)
        for scale in range(self.scales):
            mean = self.means[signal, scale]
            highest = max(highest, mean * mean * self.per_mean)
        return math.sqrt(highest)

    def _add(self, signal: int, innovation: float) -> None:
        for scale in range(self.scales):
            mean = self.decays[scale] * self.means[signal, scale]
            mean += self.weights[signal, scale] * innovation
            self.means[signal, scale] = min(max(mean, -self.mean_cap), self.mean_cap)
        slot = self.slots[signal]
        self.sums[signal] += innovation * innovation - self.squares[signal, slot]
        self.squares[signal, slot] = innovation * innovation
        self.slots[signal] = (slot + 1) % _WINDOW

    def _test(self) -> None:
        for scale in range(self.scales):
            highest = total = 0.0
            for i in range(self.size):
                square = self.means[i, scale] * self.means[i, scale]
                highest, total = max(highest, square), total + square
            self.peak = max(self.peak, highest * self.per_mean, total * self.per_all_means)
        highest = total = 0.0
        for i in range(self.size):
            highest, total = max(highest, self.sums[i]), total + self.sums[i]
        self.peak = max(self.peak, highest * self.per_sum, total * self.per_all_sums)

    def _set_thresholds(self) -> None:
        """They are kept as reciprocals, which saves a division in each test."""
        size, self.thresholds_for = self.size, self.probability
        # With one signal, the sum over all is that signal's own test.
        each = self.probability / (_TESTS if size > 1 else _TESTS / 2)
        self.per_mean = 1.0 / upper_quantile(each / size, 1)
        self.per_all_means = 1.0 / upper_quantile(each, size)
        self.per_sum = 1.0 / upper_quantile(each / size, WINDOW)
        self.per_all_sums = 1.0 / upper_quantile(each, size * WINDOW)
        self.mean_cap = _MEAN_CAP / math.sqrt(self.per_mean)
