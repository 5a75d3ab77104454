"""Publishes the remaining life, and raises an alarm when it is short."""

import math
from collections.abc import Sequence

from monitor.checks.life.quantity import WearingQuantity
from monitor.core.check import Check, Index
from monitor.core.findings import CRITICAL, WARNING, Assessment, Finding, Rank
from monitor.core.samples import Label, Sample
from monitor.core.saving import fields

KEYS = ("remaining_life", "remaining_life_low", "remaining_life_high")
LIMITED_BY = "life_limited_by"
_CLEARING_FACTOR = 1.5  # an alarm lasts until the life is this many times its level


class LifeCheck(Check):
    """The base of the two ways to predict. It keeps two clocks, in seconds: `worked` stops while
    the plant is idle and through gaps in the data, and `elapsed` does not."""

    kind = "life"
    saved = fields("worked", "elapsed", "last_t", "was_working", "alarm")

    def __init__(self, warning_within: float, critical_within: float) -> None:
        self.warning_within, self.critical_within = warning_within, critical_within
        self.median, self.low, self.high = self.indices = [Index(key) for key in KEYS]
        self.limited_by = Label(LIMITED_BY)
        self.labels = [self.limited_by]
        self.worked = self.elapsed = 0.0
        self.last_t, self.was_working = math.nan, False
        self.alarm = 0  # the status, as its code
        self.finding: Finding | None = None

    def restart(self, sample: Sample) -> None:
        if sample.follows_break:
            self.was_working = False

    def advance_clocks(self, assessment: Assessment) -> None:
        dt = assessment.t - self.last_t
        if not dt > 0.0:  # the samples' clock has begun, or begun again
            dt = 0.0 if math.isnan(dt) else assessment.step
        self.elapsed += dt
        if assessment.is_working:
            self.worked += dt if self.was_working else min(dt, assessment.step)
        self.last_t, self.was_working = assessment.t, assessment.is_working

    def withdraw(self) -> None:
        if self.limited_by.text is not None:
            self.median.value = self.low.value = self.high.value = math.nan
            self.limited_by.text = self.finding = None
        self.alarm = 0

    def publish(
        self, assessment: Assessment, name: str, low: float, median: float, high: float
    ) -> None:
        """A warning goes by the low end of the interval, and `critical` by the median."""
        self.low.value, self.median.value = max(low, 0.0), max(median, 0.0)
        self.high.value = max(high, 0.0)
        alarm = 0
        if self.median.value < self.critical_within * (_CLEARING_FACTOR if self.alarm > 1 else 1.0):
            alarm = 2
        elif self.low.value < self.warning_within * (_CLEARING_FACTOR if self.alarm > 0 else 1.0):
            alarm = 1
        if alarm != self.alarm or name != self.limited_by.text:
            self.alarm, self.limited_by.text, self.finding = alarm, name, None
        if alarm:
            if self.finding is None:
                status, text = CRITICAL if alarm > 1 else WARNING, f"little life left, by {name}"
                self.finding = Finding(self.kind, status, text, Rank.CONSEQUENCE)
            assessment.add(self.finding)


class DegradationCheck(LifeCheck):
    """The life of the graded quantity that is forecast to become critical first."""

    saved = LifeCheck.saved | fields("quantities")
    learnt = tuple(saved)

    def __init__(
        self, quantities: Sequence[WearingQuantity], warning_within: float, critical_within: float
    ) -> None:
        LifeCheck.__init__(self, warning_within, critical_within)
        self.watched = list(quantities)
        self.quantities = {each.gauge.name: each for each in quantities}

    def observe(self, sample: Sample) -> None:
        for quantity in self.watched:
            if quantity.readings is not None:
                quantity.readings.observe()

    def assess(self, assessment: Assessment) -> None:
        self.advance_clocks(assessment)
        name, low, median, high = None, math.inf, math.inf, math.inf
        is_counted = assessment.is_settled and assessment.is_working
        for quantity in self.watched:
            quantity.update(self.worked, self.elapsed, is_counted)
            if not quantity.is_degrading():
                continue
            now = self.elapsed if quantity.is_elapsed else self.worked
            if quantity.median - now < median:
                name, median = quantity.gauge.name, quantity.median - now
            low, high = min(low, quantity.low - now), min(high, quantity.high - now)
        if name is None:
            self.withdraw()
        else:
            self.publish(assessment, name, low, median, high)
