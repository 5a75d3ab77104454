"""One graded quantity: its PPR over the window, and the forecast of that."""

import functools
import math

import numpy as np

from monitor.core.check import Index
from monitor.core.grading import Grading
from monitor.core.numerics import difference, wrap
from monitor.core.ppr import Band, reliability
from monitor.core.saving import fields
from monitor.core.settings import Forecast, Variable

# Noise that is extrapolated far enough crosses any limit. So past the horizon a trend needs both:
_LEAST_TREND = 0.75  # of the forecast's standard deviation, over the steps that it is extended
_LEAST_HISTORY = 0.5  # of those steps
_USUAL_LOOKAHEAD = Forecast().lookahead

_shared_band = functools.lru_cache(maxsize=256)(Band)


class Gauge:
    """Its owner sets the quantity's offset from its setpoint, and a `GaugeGroup` grades it."""

    saved = fields(
        "offset", "starts", "graded_offset", "unwrapped", "history", "trend", spread="std"
    )

    def __init__(self, name: str, band: Variable, grading: Grading, is_angle: bool = False) -> None:
        evaluation = grading.evaluation
        self.name, self.weight, self.is_angle = name, band.weight, is_angle
        self.band = _shared_band(band.corners, evaluation.states)
        self.starts_healthy = evaluation.method == "healthy-start"  # Corollary 1
        self.std_scale = 0.0 if evaluation.method == "point" else 1.0  # Corollary 2
        self.horizon, self.lookahead = grading.forecast.horizon, grading.forecast.lookahead
        self.ppr, self.forecast = Index(f"ppr_{name}"), Index(f"forecast_{name}")

        # The offset's mean and standard deviation, at this sample and at the one before.
        self.offset = self.std = self.offset_before = self.std_before = math.nan
        # The same at the starts of windows. The window keeps these, and sets `start_slot` to the
        # one for the evaluation in hand, or to -1 for the sample before.
        slots = math.ceil(evaluation.window / evaluation.period) + 1
        self.starts = np.zeros((slots, 2))
        self.start_slot = -1

        self.trend = grading.make_trend()
        self.graded_offset = math.nan  # at the last evaluation, or NaN if it was not graded then
        self.unwrapped = 0.0  # the series that the trend sees, in which an angle has no jumps
        self.history = 0  # evaluations since the series began
        self.trend_steps = self.horizon  # how far the trend is extrapolated
        self.start, self.now, self.ahead = [grading.tails(self.band) for _ in range(3)]
        self.value = math.nan  # the PPR that was last worked out, for now or for a time ahead
        self.pointwise_mean = self.pointwise_ppr = math.nan  # this evaluation's last such forecast

    def set_offset(self, offset: float, std: float) -> None:
        """An offset of NaN leaves it ungraded."""
        self.offset_before, self.std_before = self.offset, self.std
        self.offset, self.std = offset, std

    def break_series(self) -> None:
        self.offset = self.graded_offset = math.nan

    def grade(self, is_working: bool) -> None:
        """Set `ppr` by eq. 2, and update the trend."""
        offset = self.offset if is_working else math.nan
        if math.isnan(self.graded_offset):
            self.trend.reset()
            self.unwrapped, self.history = offset, 0
        elif self.is_angle:
            self.unwrapped += difference(offset, self.graded_offset, True)
        else:
            self.unwrapped = offset
        self.graded_offset, self.pointwise_mean = offset, math.nan
        if math.isnan(offset):
            self.value = self.ppr.value = math.nan
            return
        self.trend.update(self.unwrapped)
        self.history += 1

        start_offset, start_std = self.offset_before, self.std_before
        if self.start_slot >= 0:
            start_offset = self.starts[self.start_slot, 0]
            start_std = self.starts[self.start_slot, 1]
        # One window usually starts where the last one ended, so those tails need no new work.
        self.start, self.now = self.now, self.start
        if self.starts_healthy or math.isnan(start_offset):
            self.start.set_distribution(self.band.centre, 0.0)
        else:
            self.start.set_distribution(start_offset, self.std_scale * start_std)
        self.now.set_distribution(offset, self.std_scale * self.std)
        self.value = self.ppr.value = reliability(self.start, self.now)

    def predict_ppr(self, steps: int, is_searching: bool) -> bool:
        """Set `value` to the forecast PPR. False if it is graded and has no forecast.

        Eq. 17 spans the whole way there, and on a steady decline it stays above the PPR that will
        be seen on arrival. In a search for the limit, the lower of the two counts.
        """
        self.value = math.nan
        if math.isnan(self.graded_offset):
            return True
        self.trend.predict(min(steps, self.horizon))
        variance = self.trend.variance
        if min(steps, self.trend_steps) > self.horizon:
            self.trend.predict(min(steps, self.trend_steps))
        mean = self.trend.mean + (self.graded_offset - self.unwrapped)
        if math.isnan(mean) or math.isnan(variance):
            return False
        if self.is_angle and not is_searching:  # there, a full turn would pass for no change
            mean = wrap(mean)
        if self.trend.is_pointwise:  # at the forecast mean, with the present uncertainty
            if mean != self.pointwise_mean:  # with no slope, every step has the same
                self.ahead.set_distribution(mean, self.std_scale * self.std)
                start = self.start if self.starts_healthy else self.ahead
                self.pointwise_mean, self.pointwise_ppr = mean, reliability(start, self.ahead)
            self.value = self.pointwise_ppr
            return True
        self.ahead.set_distribution(mean, self.std_scale * math.sqrt(variance))
        self.value = reliability(self.start if self.starts_healthy else self.now, self.ahead)
        if is_searching:
            self.value = min(self.value, reliability(self.ahead, self.ahead))
        return True

    def has_significant_trend(self) -> bool:
        """Set `trend_steps`, and say whether it goes past the horizon.

        A trend that does not bear a long look-ahead is tried over shorter ones, down to the usual.
        """
        self.trend_steps = self.horizon
        if math.isnan(self.graded_offset):
            return False
        least = min(self.lookahead, _USUAL_LOOKAHEAD)
        steps = int(min(self.history / _LEAST_HISTORY, self.lookahead))
        while steps >= least and steps > self.horizon:
            self.trend.predict(1)
            near = self.trend.mean
            self.trend.predict(steps)
            if abs(self.trend.mean - near) > _LEAST_TREND * math.sqrt(self.trend.variance):
                self.trend_steps = steps
                return True
            steps = max(steps // 2, least) if steps > least else 0
        return False

    def is_uncertain(self) -> bool:
        """Whether its offset is good, so that only its std can have lowered its PPR."""
        band = self.band
        margin = min(band.good_low - band.limit_low, band.limit_high - band.good_high)
        if math.isinf(band.good_low):
            margin = band.limit_high - band.good_high
        return self.std > margin / 4.0 and band.good_low <= self.offset <= band.good_high
