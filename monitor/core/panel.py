"""Gauges that are graded together: their joint PPR (eq. 6), its forecast, and its alarm."""

import math
from collections.abc import Callable

from monitor.core.alarms import Alarms
from monitor.core.findings import OK, Assessment, Status
from monitor.core.gauge import Gauge
from monitor.core.grading import Grading

RULES = ("series", "weighted", "minimum")

SystemFunction = Callable[[dict[str, float]], float]


class Panel:
    """`rule` is one of `RULES` or a user's function. A gauge that is not graded is left out."""

    saved = ("gauges", "alarms")

    def __init__(
        self, gauges: list[Gauge], rule: str | SystemFunction, grading: Grading, delay: float = 0.0
    ) -> None:
        """A warning waits for `delay` seconds, unless the PPR has all but gone."""
        self.gauges, self.alarms = gauges, Alarms(grading.status, delay)
        self.function = None if isinstance(rule, str) else rule
        self.is_weighted, self.is_minimum = rule == "weighted", rule == "minimum"
        self.horizon, self.lookahead = grading.forecast.horizon, grading.forecast.lookahead
        self.critical_below = grading.status.critical_below
        # These are the results of the last evaluation, with NaN for unknown.
        self.ppr = self.series = self.weighted = self.forecast = math.nan
        self.time_to_limit = math.nan  # seconds until the PPR is forecast to be critical
        self.alarm: Status = OK

    def grade(self, assessment: Assessment) -> None:
        for gauge in self.gauges:
            gauge.grade(assessment.is_working)
        self.series, self.weighted, self.ppr = self._product(), self._mean(), self._overall()
        self.forecast = self._look_ahead(self.horizon, False)
        for gauge in self.gauges:
            gauge.forecast.value = gauge.value
        self.time_to_limit = assessment.step * self._steps_to_limit()

        self.alarm = OK
        if not assessment.is_working:
            self.alarms.silence()
        elif assessment.is_settled and not math.isnan(self.ppr):
            self.alarm = self.alarms.sound(assessment.t, self.ppr)

    def _look_ahead(self, steps: int, is_searching: bool) -> float:
        """Eq. 18, or NaN unless every graded gauge has a forecast."""
        is_complete = True
        for gauge in self.gauges:
            is_complete = gauge.look_ahead(steps, is_searching) and is_complete
        return self._overall() if is_complete else math.nan

    def _steps_to_limit(self) -> float:
        """The first step at which the forecast is under the critical level, or NaN."""
        if self.ppr < self.critical_below:
            return 0.0
        if math.isnan(self.forecast):
            return math.nan
        safe, failed = 0, self.horizon
        if self.forecast >= self.critical_below:
            for gauge in self.gauges:
                if gauge.find_trend():
                    failed = self.lookahead
            if not self._look_ahead(failed, True) < self.critical_below:
                return math.nan
        while failed - safe > 1:
            middle = (safe + failed) // 2
            if self._look_ahead(middle, True) < self.critical_below:
                failed = middle
            else:
                safe = middle
        return float(failed)

    def _overall(self) -> float:
        if self.function is not None:
            return self._by_function(self.function)
        if self.is_minimum:
            return self._least()
        return self._mean() if self.is_weighted else self._product()

    def _least(self) -> float:
        least = math.nan
        for gauge in self.gauges:
            if gauge.value < least or math.isnan(least):
                least = gauge.value
        return least

    def _product(self) -> float:
        """Eq. 23."""
        product = math.nan
        for gauge in self.gauges:
            if not math.isnan(gauge.value):
                product = gauge.value if math.isnan(product) else product * gauge.value
        return product

    def _mean(self) -> float:
        """Eq. 24, with the weights of the graded gauges scaled to sum to 1."""
        total = weight = 0.0
        for gauge in self.gauges:
            if not math.isnan(gauge.value):
                total += gauge.weight * gauge.value
                weight += gauge.weight
        # Rounding must not put the mean under the least value, and so under the product.
        return max(total / weight, self._least()) if weight > 0.0 else math.nan

    def _by_function(self, function: SystemFunction) -> float:
        graded = {}
        for gauge in self.gauges:
            if not math.isnan(gauge.value):
                graded[gauge.name] = float(gauge.value)
        result = float(function(graded)) if graded else math.nan
        return min(max(result, 0.0), 1.0) if math.isfinite(result) else math.nan
