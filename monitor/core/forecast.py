"""Forecasters of a quantity's distance from its setpoint: damped, Holt-Winters or a user's."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from monitor.core.blocks import blend, mean_gain
from monitor.core.numerics import usable
from monitor.core.saving import fields
from monitor.core.settings import Forecast


class Damping(NamedTuple):
    """The constants of `DampedTrend`. tests/benchmarks/forecast.py chooses them."""

    alpha: float = 0.1  # the gain of the level
    beta: float = 0.03  # the gain of the trend
    error_limit: float = 3.0  # RMS errors, beyond which an error is taken for a step
    least_slope: float = 0.04  # RMS errors a step, under which a slope is noise


DAMPING = Damping()
_SLOPE_LIMIT = 2.0  # times the level's recent slope
_RECENT_STEPS = 3.0  # the memory of that recent slope
# A series begins with a transient, such as a take-off, so at first its slope is scaled down.
_START_UP_STEPS = 75.0


@runtime_checkable
class Forecaster(Protocol):
    """Forecasts one series. The monitor makes a new one whenever the series is broken."""

    def update(self, value: float) -> None:
        """Take the next value: one per evaluation, with angles unwrapped."""

    def forecast(self, steps: int) -> tuple[float, float] | None:
        """The mean and variance `steps` evaluations ahead, or None if it cannot say yet."""


class Trend:
    """A forecaster as the core uses one. A step is one evaluation."""

    saved = fields()

    def __init__(self) -> None:
        self.mean = self.variance = math.nan  # the last prediction, or NaN if it could not say
        # Whether the PPR is forecast at the horizon alone, or by eq. 17 over the whole way there.
        self.is_pointwise = False

    def reset(self) -> None:
        raise NotImplementedError

    def update(self, value: float) -> None:
        raise NotImplementedError

    def predict(self, steps: int) -> None:
        """Set `mean` and `variance` to the forecast for `steps` ahead."""
        raise NotImplementedError


class HoltWinters(Trend):
    """Double exponential smoothing (eq. 19), and the l-step variance that follows it.

    The first `warmup` values are fitted with a least-squares line. Two give the paper's start,
    whose trend is the difference of two noisy values and takes some 1/beta steps to reset.
    """

    saved = fields("level", "trend", "mse", seen="count")

    def __init__(self, settings: Forecast) -> None:
        Trend.__init__(self)
        self.alpha, self.beta = settings.alpha, settings.beta
        self.warmup, self.memory = float(settings.warmup), settings.memory
        self.reset()

    def reset(self) -> None:
        self.count = self.level = self.trend = 0.0
        self.mse = 0.0  # the mean square of the one-step error

    def update(self, value: float) -> None:
        self.count += 1.0
        if self.count == 1.0:
            self.level = value
            return
        error = value - self.level - self.trend
        self.correct(error)
        if self.count > 2.0:
            self.mse = blend(self.mse, error * error, mean_gain(1.0, self.count - 2.0, self.memory))

    def correct(self, error: float) -> None:
        """Move the level and the trend, by how far the last value was from its forecast."""
        count, alpha, beta = self.count, self.alpha, self.beta
        if count <= self.warmup:  # these are the gains of recursive least squares
            alpha, beta = (4.0 * count - 2.0) / (count * (count + 1.0)), 3.0 / (2.0 * count - 1.0)
        self.level += self.trend + alpha * error
        self.trend += alpha * beta * error

    def predict(self, steps: int) -> None:
        if self.count <= self.warmup:
            self.mean = self.variance = math.nan
            return
        alpha, beta = self.alpha, self.beta
        growth = 1.0 + steps * beta + steps * beta * beta * (2.0 * steps - 1.0) / 6.0
        self.mean = self.level + steps * self.trend
        self.variance = (1.0 + alpha * alpha * (steps - 1.0) * growth) * self.mse


class DampedTrend(HoltWinters):
    """Robust Holt-Winters, whose slope is shrunk towards 0 unless it is significant.

    The one-step error is clipped, as by Huber's ψ function, before it updates the trend. The rest
    of it goes wholly into the level, so a step leaves no false slope.
    """

    saved = HoltWinters.saved | fields(pace="recent_slope")

    def __init__(self, settings: Forecast, damping: Sequence[float] = DAMPING) -> None:
        HoltWinters.__init__(self, settings)
        self.alpha, self.beta, self.error_limit, self.least_slope = damping
        self.is_pointwise = True

    def reset(self) -> None:
        HoltWinters.reset(self)
        self.recent_slope = 0.0  # the level's recent change in one step
        self.slope = 0.0  # the trend that is extrapolated

    def correct(self, error: float) -> None:
        count = self.count
        # The gains of recursive least squares hold until they fall to the steady ones.
        alpha = max((4.0 * count - 2.0) / (count * (count + 1.0)), self.alpha)
        trend_gain = max(6.0 / (count * (count + 1.0)), self.alpha * self.beta)
        limit = self.error_limit * math.sqrt(self.mse) if count > self.warmup else math.inf
        clipped = min(max(error, -limit), limit)
        change = self.trend + alpha * clipped + (error - clipped)
        self.level += change
        self.trend += trend_gain * clipped
        gain = mean_gain(1.0, count - 1.0, _RECENT_STEPS)
        self.recent_slope = blend(self.recent_slope, change, gain)

    def update(self, value: float) -> None:
        HoltWinters.update(self, value)
        self.slope = self._significant_slope()

    def predict(self, steps: int) -> None:
        HoltWinters.predict(self, steps)
        if self.count > self.warmup:
            self.mean = self.level + steps * self.slope

    def _significant_slope(self) -> float:
        size, noise = abs(self.trend), self.least_slope * math.sqrt(self.mse)
        if self.trend * self.recent_slope <= 0.0 or size <= noise:
            return 0.0
        if size < 2.0 * noise:
            size *= size / noise - 1.0
        age = min(self.count / _START_UP_STEPS, 1.0)
        size = min(size * age * age, _SLOPE_LIMIT * abs(self.recent_slope))
        return size if self.trend > 0.0 else -size


class OwnTrend(Trend):
    """Runs a user's `Forecaster`."""

    def __init__(self, factory: Callable[[], Forecaster]) -> None:
        Trend.__init__(self)
        self.factory = factory
        self.running: Forecaster | None = None

    def reset(self) -> None:
        self.running = None

    def update(self, value: float) -> None:
        if self.running is None:
            self.running = self.factory()
        self.running.update(float(value))

    def predict(self, steps: int) -> None:
        answer = None if self.running is None else self.running.forecast(steps)
        self.mean = self.variance = math.nan
        if answer is not None and usable(answer[0]) and usable(answer[1]) and answer[1] >= 0:
            self.mean, self.variance = float(answer[0]), float(answer[1])
