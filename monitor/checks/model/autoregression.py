"""The innovations of a model that was learnt from data."""

import math

import numpy as np

from monitor.checks.model.innovation_test import OUTLIER
from monitor.checks.model.innovations import Innovations
from monitor.checks.model.settings import LearntModel
from monitor.core.numerics import Array, difference
from monitor.core.samples import Sample, Signal
from monitor.core.saving import fields

# One outlier spoils its own step, the next difference, and as many more as the model's order. It
# takes this many outliers in a row beyond the order to show more than that.
OUTLIER_STEPS = 3
_OUTLIER = OUTLIER  # compiled, this is a C constant
_LONGEST_STEP = 1.5  # periods; after a longer one, a reading has been missed


class Resampler:
    """Picks the samples at which a discrete model steps: when every output has a new reading.

    The calibration uses it too, so the model runs on data like those that it was learnt on.
    """

    saved = fields("stepped_at", "steps")

    def __init__(self, outputs: list[Signal], inputs: list[Signal], period: float) -> None:
        self.outputs, self.inputs, self.period = outputs, inputs, period
        self.restart()

    def restart(self) -> None:
        self.stepped_at = -math.inf
        self.steps = 0  # in a row, with none missed

    def is_due(self, t: float) -> bool:
        slowest = 0.0
        for signal in self.outputs:
            if not self.stepped_at < signal.given_at <= t:
                return False
            slowest = max(slowest, signal.period)
        for signal in self.inputs:
            if math.isnan(signal.latest):
                return False
        elapsed = t - self.stepped_at
        if elapsed < self.period - 0.5 * min(slowest, self.period):  # the next one is nearer
            return False
        self.steps = self.steps + 1 if elapsed <= _LONGEST_STEP * self.period else 1
        self.stepped_at = t
        return True


class LearntInnovations(Innovations):
    saved = fields("resampler", "history", "previous", "suspect", "suspect_error", "had_outlier")

    def __init__(
        self, model: LearntModel, sample: Sample, angles: tuple[str, ...], noise_margin: float
    ) -> None:
        outputs = sample.claim(each.name for each in model.outputs)
        inputs = sample.claim(each.name for each in model.inputs)
        Innovations.__init__(self, outputs, model.order + OUTLIER_STEPS, noise_margin)
        self.period, self.resampler = model.period, Resampler(outputs, inputs, model.period)
        self.columns = outputs + inputs
        self.is_angle = np.array([each.name in angles for each in self.columns], dtype=np.uint8)
        centres = [each.centre for each in [*model.outputs, *model.inputs]]
        self.centres = np.array(centres, dtype=float)  # NaN for None
        self.steps_needed = model.order + 1 + (None in centres)
        self.intercept = np.array(model.intercept, dtype=float)
        self.coefficients = np.array(model.coefficients, dtype=float)
        self.whitening = np.array(model.whitening, dtype=float)
        # The outputs and the inputs of this step, and then of those before, latest first.
        self.history = np.zeros((model.order + 1) * len(centres))
        self.previous, self.errors = np.zeros(len(centres)), np.zeros(len(outputs))
        self.suspect, self.suspect_error, self.had_outlier = -1, 0.0, False

    def restart(self, sample: Sample) -> None:
        self.resampler.restart()

    def update(self, sample: Sample) -> bool:
        if not self.resampler.is_due(sample.t):
            return False
        self._remember()
        if self.resampler.steps < self.steps_needed:
            self.suspect = -1
            return False
        total = self._find_innovations()
        if self.suspect >= 0:  # a lone outlier would spoil every step that regresses on it
            self._shift_last_reading(-self.suspect_error)
            if self._find_innovations() >= total:
                self._shift_last_reading(self.suspect_error)
                self._find_innovations()
        self._find_suspect()
        return True

    def _find_innovations(self) -> float:
        """Set `errors` and `values`, and give the sum of the latter's squares."""
        size, total = len(self.errors), 0.0
        for i in range(size):
            self.errors[i] = self.history[i] - self.intercept[i]
            self.errors[i] -= _dot(self.coefficients, i, self.history, size)
        for i in range(size):
            self.values[i] = _dot(self.whitening, i, self.errors, 0)
            total += self.values[i] * self.values[i]
        return float(total)

    def _find_suspect(self) -> None:
        """The output with the largest innovation, if that is the first outlier in a row."""
        worst = 0
        for i in range(len(self.values)):
            worst = i if abs(self.values[i]) > abs(self.values[worst]) else worst
        has_outlier = abs(self.values[worst]) > _OUTLIER * math.sqrt(self.margins[worst])
        self.suspect = worst if has_outlier and not self.had_outlier else -1
        self.suspect_error, self.had_outlier = self.errors[worst], has_outlier

    def _shift_last_reading(self, change: float) -> None:
        self.history[len(self.columns) + self.suspect] += change
        if math.isnan(self.centres[self.suspect]):
            self.history[self.suspect] -= change

    def _remember(self) -> None:
        width = len(self.columns)
        for i in range(len(self.history) - 1, width - 1, -1):
            self.history[i] = self.history[i - width]
        for i in range(width):
            value = self.columns[i].latest
            origin = self.previous[i] if math.isnan(self.centres[i]) else self.centres[i]
            self.history[i], self.previous[i] = difference(value, origin, self.is_angle[i]), value


def _dot(matrix: Array, row: int, vector: Array, start: int) -> float:
    """One row of `matrix`, times `vector` from `start` on."""
    total = 0.0
    for j in range(matrix.shape[1]):
        total += matrix[row, j] * vector[start + j]
    return total
