"""Detects a mismatch, has the bank of filters isolate it, and grades the size of the fault."""

import math

import numpy as np

from monitor.checks.context import Context
from monitor.checks.faults.bank import Bank
from monitor.checks.faults.candidate import Candidate
from monitor.checks.faults.correlation import CorrelationTest
from monitor.checks.faults.history import History
from monitor.checks.model.check import fault_named_flag
from monitor.checks.model.inputs import input_missing_flag
from monitor.checks.model.settings import GUESSED_NOISE_MARGIN, ModelSettings
from monitor.core.check import Check, Index
from monitor.core.clock import GAP_PERIODS
from monitor.core.findings import OK, WARNING, Assessment, Finding
from monitor.core.gauge import Gauge
from monitor.core.gauge_group import GaugeGroup
from monitor.core.samples import Label, Sample
from monitor.core.saving import fields

NAME = "fault"
# After a start the innovations tell of the initial state, which is a guess.
_WARM_UP = 20  # samples
_GAP_PERIODS = GAP_PERIODS  # compiled, this is a C constant
_KEYS = ("ppr_fault", "forecast_fault", "fault_time_to_limit", "fault_size", "std_fault_size")


class FaultCheck(Check):
    """It has a gauge for each declared fault, of its size less the healthy one.

    Only that of the fault which is named first is graded.
    """

    kind = NAME
    saved = fields(
        *("history", "detector", "bank", "group", "graded"),
        *("started_at", "samples", "follows_break", "tested_at", "rated_period"),
    )

    def __init__(self, context: Context) -> None:
        settings, faults = context.settings(ModelSettings), context.faults
        # The saved filters are of use only for the same faults.
        self.checkpoint_key = " ".join([NAME, *[fault.target for fault in faults]])
        self.per_hour = settings.false_alarms_per_hour
        self.noise_margin = settings.noise_margin or GUESSED_NOISE_MARGIN
        self.settle, self.stale_after = context.grading.status.settle, context.stream.stale_after
        self.history = History(context.estimator)
        self.detector = CorrelationTest(self.history, self.noise_margin)
        self.bank = Bank(context.estimator.model, faults, self.history, self.noise_margin)
        self.gauges = [Gauge(fault.target, fault.band, context.grading) for fault in faults]
        self.group = GaugeGroup(list(self.gauges), "minimum", context.grading)
        self.indices = indices = [Index(key) for key in _KEYS]
        self.ppr, self.forecast, self.time_to_limit, self.size, self.std = indices
        self.named, self.listed = Label(NAME), Label("fault_candidates")
        self.labels = [self.named, self.listed]
        self.is_named = fault_named_flag(context.sample)
        self.input_missing = input_missing_flag(context.sample)
        self.graded = -1  # the position of the gauge that has an offset
        self.started_at, self.samples, self.follows_break = 0.0, 0, True
        self.tested_at = -math.inf
        self.rated_period = self.period = 0.0  # s: that which the threshold is for, and the latest
        self.finding: Finding | None = None

    def restart(self, sample: Sample) -> None:
        self.started_at, self.samples, self.follows_break = sample.t, 0, True
        self.tested_at = -math.inf

    def observe(self, sample: Sample) -> None:
        is_testable = sample.is_working and not self.input_missing.is_set
        if not is_testable:
            self.follows_break = True
        self.samples += 1
        if self.samples > _WARM_UP and sample.t - self.started_at >= self.settle:
            self.period = sample.period
            if is_testable:
                self._test(sample)
        self.is_named.is_set = self.bank.first >= 0
        if self.bank.first >= 0 or self.graded >= 0:
            self._set_gauge(self.bank.first)

    def assess(self, assessment: Assessment) -> None:
        if self.graded >= 0:
            self._report(assessment, self.bank.candidates[self.graded])
            return
        is_fresh = assessment.t - self.tested_at <= max(
            self.stale_after, _GAP_PERIODS * self.period
        )
        is_known = is_fresh and assessment.is_working and not self.bank.is_unexplained()
        self.ppr.value = self.forecast.value = 1.0 if is_known else math.nan
        self.size.value = self.std.value = self.time_to_limit.value = math.nan
        self.named.text = self.listed.text = None

    def _test(self, sample: Sample) -> None:
        history, detector = self.history, self.detector
        is_off = not 0.5 * self.rated_period < sample.period < 2.0 * self.rated_period
        if (is_off or detector.threshold == math.inf) and sample.period > 0.0:
            self.rated_period = sample.period if is_off else self.rated_period
            detector.set_rate(self.per_hour, self.rated_period)
            self.bank.set_threshold(detector.threshold)
        at = history.add(math.nan if self.follows_break else sample.dt)
        self.follows_break, added = False, detector.added
        span = detector.add(history.innovations, at)
        if detector.added > added:
            self.tested_at = sample.t
        if history.step_nis > self.noise_margin * detector.threshold:
            span = max(span, 1)
        if span:
            self.bank.alert(span)
            detector.reset()
        if self.bank.is_running:
            self.bank.advance()

    def _set_gauge(self, position: int) -> None:
        if self.graded >= 0 and position != self.graded:
            gauge = self.group.gauges[self.graded]
            gauge.break_series()
            if position < 0:
                self.group.alarms.reset()
        self.graded = position
        if position >= 0:
            candidate = self.bank.candidates[position]
            scale, gauge = candidate.fault.scale, self.group.gauges[position]
            gauge.set_offset(scale * candidate.filter.change(), scale * candidate.filter.std())

    def _report(self, assessment: Assessment, first: Candidate) -> None:
        group, fault = self.group, first.fault
        group.grade(assessment)
        self.ppr.value, self.forecast.value = group.ppr, group.forecast
        self.time_to_limit.value = group.time_to_limit
        self.size.value = fault.size(first.filter.change())
        self.std.value = fault.scale * first.filter.std()
        named = [fault]
        for each in self.bank.candidates:
            if each.is_named and each is not first:
                named.append(each.fault)
        status, text = group.alarm, ",".join([each_fault.target for each_fault in named])
        if status is OK and not (fault.has_own_band and len(named) == 1):
            status = WARNING
        if self.finding is None or text != self.named.text or status is not self.finding.status:
            cause = " or ".join([each_fault.describe() for each_fault in named])
            self.finding = Finding(NAME, status, cause)
        self.named.text, self.listed.text = text, self._list_candidates()
        assessment.add(self.finding)

    def _list_candidates(self) -> str:
        """`TARGET PROBABILITY SIZE` for each declared fault, likeliest first, joined by `; `."""
        candidates = self.bank.candidates
        costs = [each.cost for each in candidates]
        likelihoods = [math.exp(-0.5 * cost) for cost in costs]
        total, parts = sum(likelihoods), []
        for i in np.argsort(costs, kind="stable").tolist():
            candidate = candidates[i]
            size = candidate.fault.size(candidate.filter.change())
            parts.append(f"{candidate.fault.target} {likelihoods[i] / total:.3f} {size:.4g}")
        return "; ".join(parts)
