"""Forecasters of a quantity's distance from its setpoint: damped, Holt-Winters or a user's."""

import math
from collections.abc import Callable, Sequence
from typing import Protocol, runtime_checkable

from monitor.core.numerics import usable
from monitor.core.settings import Forecast

# The damped trend's gains of level and trend; its errors are cut at so many RMS errors; and a slope
# counts from so many RMS errors a step. tests/benchmarks/forecast.py chooses them.
DAMPING = (0.1, 0.03, 3.0, 0.04)
# A slope counts for at most so many times the level's pace, which is a mean over so many steps.
_PACE_FACTOR, _PACE_STEPS = 2.0, 3.0
# A series begins with a transient, such as a take-off, so its slope counts in full after so many.
_SEASONED_STEPS = 75.0


@runtime_checkable
class Forecaster(Protocol):
    """Forecasts one series. The monitor makes a new one whenever the series is broken."""

    def update(self, value: float) -> None:
        """Take the next value: one per evaluation, with angles unwrapped."""

    def forecast(self, steps: int) -> tuple[float, float] | None:
        """The mean and variance `steps` evaluations ahead, or None if it cannot say yet."""


class Trend:
    """A forecaster as the core uses one. A step is one evaluation."""

    saved: Sequence[str] = ()

    def __init__(self) -> None:
        self.mean = self.variance = math.nan  # the last projection, or NaN if it could not say
        # Whether the PPR is forecast as it will be on arrival, or by eq. 17 over the way there.
        self.is_of_arrival = False

    def forget(self) -> None:
        raise NotImplementedError

    def learn(self, value: float) -> None:
        raise NotImplementedError

    def project(self, steps: int) -> None:
        """Set `mean` and `variance` to the forecast for `steps` ahead."""
        raise NotImplementedError


class HoltWinters(Trend):
    """Double exponential smoothing (eq. 19), and the l-step variance that follows it.

    The first `warmup` values are fitted with a least-squares line. Two give the paper's start,
    whose trend is the difference of two noisy values and takes some 1/beta steps to forget.
    """

    saved: Sequence[str] = ("seen", "level", "trend", "mse")

    def __init__(self, settings: Forecast) -> None:
        Trend.__init__(self)
        self.alpha, self.beta = settings.alpha, settings.beta
        self.warmup, self.memory = float(settings.warmup), settings.memory
        self.forget()

    def forget(self) -> None:
        self.seen = self.level = self.trend = 0.0
        self.mse = 0.0  # the mean square of the one-step error

    def learn(self, value: float) -> None:
        self.seen += 1.0
        if self.seen == 1.0:
            self.level = value
            return
        error = value - self.level - self.trend
        self.correct(error)
        if self.seen > 2.0:
            self.mse += (error * error - self.mse) / min(self.seen - 2.0, self.memory)

    def correct(self, error: float) -> None:
        """Move the level and the trend, by how far the last value was from its forecast."""
        seen, alpha, beta = self.seen, self.alpha, self.beta
        if seen <= self.warmup:  # these are the gains of recursive least squares
            alpha, beta = (4.0 * seen - 2.0) / (seen * (seen + 1.0)), 3.0 / (2.0 * seen - 1.0)
        self.level += self.trend + alpha * error
        self.trend += alpha * beta * error

    def project(self, steps: int) -> None:
        if self.seen <= self.warmup:
            self.mean = self.variance = math.nan
            return
        alpha, beta = self.alpha, self.beta
        bend = 1.0 + steps * beta + steps * beta * beta * (2.0 * steps - 1.0) / 6.0
        self.mean = self.level + steps * self.trend
        self.variance = (1.0 + alpha * alpha * (steps - 1.0) * bend) * self.mse


class DampedTrend(HoltWinters):
    """Holt-Winters that tells a step from a ramp, and draws out a slope only as far as it is sure.

    What an error has beyond the usual goes wholly into the level, so a step leaves no false slope.
    """

    saved = ("seen", "level", "trend", "mse", "pace")

    def __init__(self, settings: Forecast, damping: Sequence[float] = DAMPING) -> None:
        HoltWinters.__init__(self, settings)
        self.alpha, self.beta, self.usual_errors, self.least_slope = damping
        self.is_of_arrival = True

    def forget(self) -> None:
        HoltWinters.forget(self)
        self.pace = 0.0  # the level's change in a step, of late

    def correct(self, error: float) -> None:
        seen = self.seen
        # The gains of recursive least squares hold until they fall to the steady ones.
        alpha = max((4.0 * seen - 2.0) / (seen * (seen + 1.0)), self.alpha)
        trend_gain = max(6.0 / (seen * (seen + 1.0)), self.alpha * self.beta)
        most = self.usual_errors * math.sqrt(self.mse) if seen > self.warmup else math.inf
        usual = min(max(error, -most), most)
        change = self.trend + alpha * usual + (error - usual)
        self.level += change
        self.trend += trend_gain * usual
        self.pace += (change - self.pace) / min(seen - 1.0, _PACE_STEPS)

    def project(self, steps: int) -> None:
        HoltWinters.project(self, steps)
        if self.seen > self.warmup:
            self.mean = self.level + steps * self._sure_slope()

    def _sure_slope(self) -> float:
        size, noise = abs(self.trend), self.least_slope * math.sqrt(self.mse)
        if self.trend * self.pace <= 0.0 or size <= noise:
            return 0.0
        if size < 2.0 * noise:
            size *= size / noise - 1.0
        age = min(self.seen / _SEASONED_STEPS, 1.0)
        size = min(size * age * age, _PACE_FACTOR * abs(self.pace))
        return size if self.trend > 0.0 else -size


class OwnTrend(Trend):
    """Runs a user's `Forecaster`."""

    def __init__(self, factory: Callable[[], Forecaster]) -> None:
        Trend.__init__(self)
        self.factory = factory
        self.running: Forecaster | None = None

    def forget(self) -> None:
        self.running = None

    def learn(self, value: float) -> None:
        if self.running is None:
            self.running = self.factory()
        self.running.update(float(value))

    def project(self, steps: int) -> None:
        answer = None if self.running is None else self.running.forecast(steps)
        self.mean = self.variance = math.nan
        if answer is not None and usable(answer[0]) and usable(answer[1]) and answer[1] >= 0:
            self.mean, self.variance = float(answer[0]), float(answer[1])
