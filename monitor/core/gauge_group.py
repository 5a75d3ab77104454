"""Gauges that are graded together: their joint PPR (eq. 6), its forecast, and its alarm."""

import math
from collections.abc import Callable

from monitor.core import settings
from monitor.core.blocks import Debounce, Hysteresis
from monitor.core.findings import CRITICAL, OK, WARNING, Assessment, Status
from monitor.core.gauge import Gauge
from monitor.core.grading import Grading
from monitor.core.samples import Sample
from monitor.core.saving import fields

RULES = ("series", "weighted", "minimum")

SystemFunction = Callable[[dict[str, float]], float]


class Alarm:
    """It is raised once the PPR has been under `level` for `delay` seconds."""

    saved = fields(is_violated="debounce.holds", is_raised="debounce.is_on", since="debounce.since")

    def __init__(self, level: float, delay: float, status: settings.Status) -> None:
        self.threshold = Hysteresis(level, level + status.hysteresis, True)
        self.debounce = Debounce(delay, status.clear_after)

    def update(self, t: float, ppr: float) -> bool:
        debounce = self.debounce
        return debounce.update(self.threshold.test(ppr, debounce.holds or debounce.is_on), t)

    def skip_delay(self) -> None:
        self.debounce.is_on = self.debounce.is_on or self.debounce.holds


class Alarms:
    """The levels of alarm on one PPR. `outright` is for a PPR near 0, which waits less."""

    saved = fields("warning", "critical", "outright")

    def __init__(self, status: settings.Status, delay: float) -> None:
        self.warning = Alarm(status.warning_below, delay, status)
        self.critical = Alarm(status.critical_below, status.deadline, status)
        self.outright = Alarm(status.critical_below / 10, status.outright_deadline, status)

    def update(self, t: float, ppr: float) -> Status:
        """Take the next value, and give OK, WARNING or CRITICAL."""
        self.warning.update(t, ppr)
        self.critical.update(t, ppr)
        is_outright = self.outright.update(t, ppr)
        if self.outright.debounce.holds:
            self.warning.skip_delay()
        if is_outright:
            self.critical.skip_delay()
        return self.status()

    def status(self) -> Status:
        if self.critical.debounce.is_on or self.outright.debounce.is_on:
            return CRITICAL
        return WARNING if self.warning.debounce.is_on else OK

    def is_violated(self) -> bool:
        """Whether the PPR is low now, as opposed to an alarm that is waiting to clear."""
        return self.warning.debounce.holds

    def reset(self) -> None:
        self.warning.debounce.reset()
        self.critical.debounce.reset()
        self.outright.debounce.reset()


class GaugeGroup:
    """`rule` is one of `RULES` or a user's function. A gauge that is not graded is left out."""

    saved = fields("gauges", "alarms")

    def __init__(
        self, gauges: list[Gauge], rule: str | SystemFunction, grading: Grading, delay: float = 0.0
    ) -> None:
        """A warning waits for `delay` seconds, unless the PPR is near 0."""
        self.gauges, self.alarms = gauges, Alarms(grading.status, delay)
        self.function = None if isinstance(rule, str) else rule
        self.is_weighted, self.is_minimum = rule == "weighted", rule == "minimum"
        self.horizon, self.lookahead = grading.forecast.horizon, grading.forecast.lookahead
        self.critical_below = grading.status.critical_below
        # These are the results of the last evaluation, with NaN for unknown.
        self.ppr = self.series = self.weighted = self.forecast = math.nan
        self.time_to_limit = math.nan  # seconds until the PPR is forecast to be critical
        self.alarm: Status = OK
        self.product = self.mean = math.nan  # of the values that were last combined

    def restart(self, sample: Sample) -> None:
        """A break in the data is no evidence that a plant at work has recovered."""
        if not sample.resumes_work:
            self.alarms.reset()

    def grade(self, assessment: Assessment) -> None:
        for gauge in self.gauges:
            gauge.grade(assessment.is_working)
        self.ppr = self._combine()
        self.series, self.weighted = self.product, self.mean
        self.forecast = self._predict_ppr(self.horizon, False)
        for gauge in self.gauges:
            gauge.forecast.value = gauge.value
        self.time_to_limit = assessment.step * self._steps_to_limit()

        self.alarm = OK
        if not assessment.is_working:
            self.alarms.reset()
        elif not assessment.is_settled:
            self.alarm = self.alarms.status()
        elif not math.isnan(self.ppr):
            self.alarm = self.alarms.update(assessment.t, self.ppr)

    def _predict_ppr(self, steps: int, is_searching: bool) -> float:
        """Eq. 18, or NaN unless every graded gauge has a forecast."""
        is_complete = True
        for gauge in self.gauges:
            is_complete = gauge.predict_ppr(steps, is_searching) and is_complete
        return self._combine() if is_complete else math.nan

    def _steps_to_limit(self) -> float:
        """The first step at which the forecast is under the critical level, or NaN."""
        if self.ppr < self.critical_below:
            return 0.0
        if math.isnan(self.forecast):
            return math.nan
        safe, failed = 0, self.horizon
        if self.forecast >= self.critical_below:
            for gauge in self.gauges:
                if gauge.has_significant_trend():
                    failed = self.lookahead
            if not self._predict_ppr(failed, True) < self.critical_below:
                return math.nan
        while failed - safe > 1:
            middle = (safe + failed) // 2
            if self._predict_ppr(middle, True) < self.critical_below:
                failed = middle
            else:
                safe = middle
        return float(failed)

    def _combine(self) -> float:
        """The gauges' values by the group's rule. It also sets `product` and `mean`.

        Those are eq. 23 and eq. 24, with the weights of the graded gauges scaled to sum to 1.
        """
        product, least, total, weight = 1.0, math.inf, 0.0, 0.0
        for gauge in self.gauges:
            if not math.isnan(gauge.value):
                product, least = product * gauge.value, min(least, gauge.value)
                total, weight = total + gauge.weight * gauge.value, weight + gauge.weight
        if least == math.inf:
            product = least = math.nan
        # Rounding must not put the mean under the least value, and so under the product.
        self.product, self.mean = product, max(total / weight, least) if weight > 0.0 else math.nan
        if self.function is not None:
            return self._by_function(self.function)
        if self.is_minimum:
            return least
        return self.mean if self.is_weighted else product

    def _by_function(self, function: SystemFunction) -> float:
        graded = {}
        for gauge in self.gauges:
            if not math.isnan(gauge.value):
                graded[gauge.name] = float(gauge.value)
        result = float(function(graded)) if graded else math.nan
        return min(max(result, 0.0), 1.0) if math.isfinite(result) else math.nan
