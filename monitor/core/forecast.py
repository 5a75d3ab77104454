"""Forecasters of each variable's distance from its setpoint: Holt-Winters, or a user's own."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from monitor.config.settings import Forecast
from monitor.core.numerics import Rows, float_fields, usable


@runtime_checkable
class Forecaster(Protocol):
    """Forecasts one series. The monitor makes a new one whenever the series is broken."""

    def update(self, value: float) -> None:
        """Take the next value: one per evaluation, with angles unwrapped."""

    def forecast(self, steps: int) -> tuple[float, float] | None:
        """The mean and variance `steps` evaluations ahead, or None if it cannot say yet."""


class Forecasters(Protocol):
    """A forecaster for each variable. NaN stands for "cannot say"."""

    def forget(self, variable: int) -> None: ...

    def learn(self, variable: int, value: float) -> None: ...

    def project(self, variable: int, steps: int) -> tuple[float, float]: ...


_SERIES = np.dtype(float_fields("seen", "level", "trend", "mse"))


class HoltWinters(NamedTuple):
    """Double exponential smoothing (eq. 19), and the l-step variance that follows it.

    The first `warmup` values are fitted with a least-squares line. Two give the paper's start,
    whose trend is the difference of two noisy values and takes some 1/beta steps to forget.
    """

    series: Rows
    alpha: float
    beta: float
    warmup: int
    memory: float

    def forget(self, variable: int) -> None:
        series = self.series[variable]
        series["seen"], series["level"], series["trend"], series["mse"] = 0.0, 0.0, 0.0, 0.0

    def learn(self, variable: int, value: float) -> None:
        series = self.series[variable]
        series["seen"] += 1.0
        seen = series["seen"]
        if seen == 1.0:
            series["level"] = value
            return
        alpha, beta = self.alpha, self.beta
        if seen <= self.warmup:  # the gains of recursive least squares
            alpha, beta = (4.0 * seen - 2.0) / (seen * (seen + 1.0)), 3.0 / (2.0 * seen - 1.0)
        error = value - series["level"] - series["trend"]
        series["level"] += series["trend"] + alpha * error
        series["trend"] += alpha * beta * error
        if seen > 2.0:
            series["mse"] += (error * error - series["mse"]) / min(seen - 2.0, self.memory)

    def project(self, variable: int, steps: int) -> tuple[float, float]:
        series = self.series[variable]
        if series["seen"] <= self.warmup:
            return math.nan, math.nan
        alpha, beta = self.alpha, self.beta
        bend = 1.0 + steps * beta + steps * beta * beta * (2.0 * steps - 1.0) / 6.0
        growth = 1.0 + alpha * alpha * (steps - 1.0) * bend
        return series["level"] + steps * series["trend"], growth * series["mse"]


def make_holt_winters(settings: Forecast, variables: int) -> HoltWinters:
    series = np.zeros(variables, _SERIES)
    return HoltWinters(series, settings.alpha, settings.beta, settings.warmup, settings.memory)


class UserForecasters:
    def __init__(self, factory: Callable[[], Forecaster]) -> None:
        self._factory = factory
        self._running: dict[int, Forecaster] = {}

    def forget(self, variable: int) -> None:
        self._running.pop(variable, None)

    def learn(self, variable: int, value: float) -> None:
        if variable not in self._running:
            self._running[variable] = self._factory()
        self._running[variable].update(float(value))

    def project(self, variable: int, steps: int) -> tuple[float, float]:
        answer = self._running[variable].forecast(steps)
        if answer is None or not (usable(answer[0]) and usable(answer[1]) and answer[1] >= 0):
            return math.nan, math.nan
        return float(answer[0]), float(answer[1])
