"""Forecasters of a quantity's distance from its setpoint: Holt-Winters, or a user's own."""

import math
from collections.abc import Callable, Sequence
from typing import Protocol, runtime_checkable

from monitor.core.numerics import usable
from monitor.core.settings import Forecast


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

    saved = ("seen", "level", "trend", "mse")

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
        seen = self.seen
        if seen == 1.0:
            self.level = value
            return
        alpha, beta = self.alpha, self.beta
        if seen <= self.warmup:  # these are the gains of recursive least squares
            alpha, beta = (4.0 * seen - 2.0) / (seen * (seen + 1.0)), 3.0 / (2.0 * seen - 1.0)
        error = value - self.level - self.trend
        self.level += self.trend + alpha * error
        self.trend += alpha * beta * error
        if seen > 2.0:
            self.mse += (error * error - self.mse) / min(seen - 2.0, self.memory)

    def project(self, steps: int) -> None:
        if self.seen <= self.warmup:
            self.mean = self.variance = math.nan
            return
        alpha, beta = self.alpha, self.beta
        bend = 1.0 + steps * beta + steps * beta * beta * (2.0 * steps - 1.0) / 6.0
        self.mean = self.level + steps * self.trend
        self.variance = (1.0 + alpha * alpha * (steps - 1.0) * bend) * self.mse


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
