"""The innovations that the kind `model` tests, and those of the plant's own filter."""

import logging
import math

import numpy as np

from monitor.checks.context import Context
from monitor.checks.model.innovation_test import OUTLIER, WINDOW
from monitor.checks.model.inputs import input_change_lost_flag
from monitor.checks.model.settings import GUESSED_NOISE_MARGIN
from monitor.core.samples import Sample, Signal
from monitor.core.saving import fields

log = logging.getLogger("profust")

# A guessed R may be further off than the margin allows, which the first readings show.
_LEARNING_READINGS = 100  # these give a variance to about 17 %
_LEAST_READINGS = 10  # of those, before the signal is tested
_LEARNT_MARGIN = 1.5  # times that variance: three of its standard errors
_GUESSED_MARGIN = GUESSED_NOISE_MARGIN  # compiled, this is a C constant
_MOST_MARGIN = 100.0  # a sensor ten times as noisy as it is said to be is faulty
_OUTLIER_SQUARE = OUTLIER**2
_MOST_SQUARE = 9.0  # times the variance so far, so that a step or an outlier adds little to it


class Innovations:
    """After an `update` that gives True, `values` has each signal's normalised innovation, or NaN.

    `margins` are the factors by which their variances may exceed 1 when all is well.
    """

    saved = fields()

    def __init__(self, signals: list[Signal], confirm: int, noise_margin: float) -> None:
        self.signals, self.confirm = signals, confirm
        self.values = np.full(len(signals), math.nan)
        self.margins = np.full(len(signals), noise_margin, dtype=float)
        self.period = 0.0  # s between those updates

    def restart(self, sample: Sample) -> None:
        raise NotImplementedError

    def update(self, sample: Sample) -> bool:
        raise NotImplementedError


class FilterInnovations(Innovations):
    """If the true Q and R are at most c times those given, so is the covariance of any sequence of
    innovations, since they are linear in the noises. A margin of c thus keeps the false-alarm rate.
    """

    saved = fields(
        "started_at", "readings", "counts", "variances", "previous", "skipped_until", "had_outlier"
    )

    def __init__(self, context: Context, noise_margin: float | None) -> None:
        estimator = context.estimator
        self.vehicle, self.gates, self.ekf = context.vehicle, estimator.gates, estimator.ekf
        signals = [gate.signal for gate in self.gates]
        Innovations.__init__(
            self, signals, context.stream.confirm, noise_margin or GUESSED_NOISE_MARGIN
        )
        self.learns_noise, self.settle = noise_margin is None, context.grading.status.settle
        self.started_at, self.readings = 0.0, 0
        self.change_lost = input_change_lost_flag(context.sample)
        self.skipped_until, self.had_outlier = (
            0,
            False,
        )  # a reading's number; the last that was tested
        self.counts = np.zeros(len(signals), dtype=np.intp)
        self.variances, self.previous = np.ones(len(signals)), np.zeros(len(signals))

    def restart(self, sample: Sample) -> None:
        self.started_at, self.readings, self.skipped_until = sample.t, 0, 0

    def update(self, sample: Sample) -> bool:
        self.readings += 1
        # The first innovations tell of the initial state, which is a guess too.
        if self.readings <= self.ekf.size or sample.t - self.started_at < self.settle:
            return False
        if self.readings < self.skipped_until:
            return False
        self.period, has_any, has_outlier = math.inf, False, False
        for i in range(len(self.gates)):
            self.period = min(self.period, self.signals[i].period or math.inf)
            value = self._normalised(i)
            is_learning = self.learns_noise and self.counts[i] < _LEARNING_READINGS
            if is_learning and not math.isnan(value):
                self._learn_noise(i, value)
                value = value if self.counts[i] > _LEAST_READINGS else math.nan
            if self.learns_noise:
                margin = max(_LEARNT_MARGIN * self.variances[i], _GUESSED_MARGIN)
                self.margins[i] = min(margin, _MOST_MARGIN)
            self.values[i] = value
            has_any = has_any or not math.isnan(value)
            has_outlier = has_outlier or value * value > _OUTLIER_SQUARE * self.margins[i]
        self.period = sample.period if math.isinf(self.period) else self.period
        # The prediction was wrong for want of an input, and the filter needs time to recover. That
        # excuses only a new misfit, or frequent losses would hide a fault.
        is_excused = self.change_lost.is_set and has_outlier and not self.had_outlier
        self.had_outlier = has_outlier
        if is_excused:
            self.skipped_until = self.readings + WINDOW
        return has_any and not is_excused

    def _normalised(self, output: int) -> float:
        gate = self.gates[output]
        if not gate.signal.is_given or math.isnan(gate.innovation):
            return math.nan
        # The filter's update never sees an outlier, nor the size of a step.
        if gate.is_step:
            return gate.innovation / math.sqrt(abs(gate.variance))
        innovation: float = self.ekf.sequential_innovation[output]
        return innovation / math.sqrt(abs(self.ekf.sequential_variance[output]))

    def _learn_noise(self, output: int, value: float) -> None:
        """By successive differences, to which a bias adds nothing."""
        change, self.previous[output] = value - self.previous[output], value
        self.counts[output] += 1
        if self.counts[output] == 1:
            return
        variance = self.variances[output]
        square = min(0.5 * change * change, _MOST_SQUARE * max(variance, 1.0))
        self.variances[output] = variance = variance + (square - variance) / self.counts[output]
        is_learnt = self.counts[output] == _LEARNING_READINGS
        if is_learnt and variance > _LEARNT_MARGIN * GUESSED_NOISE_MARGIN:
            log.warning(
                "%s: %s has %.0f times the variance that Q and R allow, so the kind `model` is "
                "less sensitive to it; `profust calibrate --config` measures them",
                *(self.vehicle, self.signals[output].name, variance),
            )
