"""The paper's check: each variable's estimate, graded against its setpoint.

Another check may inhibit its alarms, through the sample's flags that are named here.
"""

import math
from collections.abc import Mapping

from monitor.core.check import Check, Index
from monitor.core.clock import STALE_PERIODS
from monitor.core.estimator import Estimator
from monitor.core.findings import OK, WARNING, Assessment, Finding, Rank
from monitor.core.gauge import Gauge
from monitor.core.gauge_group import GaugeGroup, SystemFunction
from monitor.core.grading import Grading
from monitor.core.numerics import TIME_SLACK, usable
from monitor.core.samples import Flag, Sample
from monitor.core.saving import fields
from monitor.core.setpoint import Setpoint
from monitor.core.settings import Stream, Variable

_SWITCH_MARGIN = 0.2  # of PPR, by which another variable must be worse to be named instead


def inhibit_flag(sample: Sample, variable: str) -> Flag:
    """While it is set, the variable cannot reach its setpoint, and so counts as on it."""
    return sample.flag(f"inhibit_{variable}")


def frozen_flag(sample: Sample, signal: str) -> Flag:
    """While it is set, the sensor has a finding of its own, and its readings tell nothing."""
    return sample.flag(f"frozen_{signal}")


def warning_only_flag(sample: Sample) -> Flag:
    """While it is set, no alarm of tracking is critical."""
    return sample.flag("tracking_warning_only")


class TrackedVariable:
    """One graded state of the plant."""

    saved = fields("setpoint", "read_estimate", "read_std")

    def __init__(
        self, gauge: Gauge, setpoint: Setpoint, estimator: Estimator, sample: Sample
    ) -> None:
        name, model = gauge.name, estimator.model
        self.gauge, self.setpoint, self.ekf = gauge, setpoint, estimator.ekf
        self.state = model.states.index(name)
        # The gates of the outputs that measure it most directly. It is fresh while one of them is.
        self.gates = [estimator.gates[output] for output in model.observing_outputs(name)]
        self.estimate, self.std = Index(f"est_{name}"), Index(f"std_{name}")
        self.offset = Index(f"offset_{name}")
        self.read_estimate = self.read_std = 0.0  # as they were at its last reading
        self.is_missing = False  # it has a setpoint, and no recent reading
        self.inhibit, self.frozen = inhibit_flag(sample, name), frozen_flag(sample, name)

    def update(self, sample: Sample, timeout: float) -> None:
        """Set the gauge's offset. A reading over `timeout` seconds old is no longer graded."""
        measured_at, period = -math.inf, math.inf
        for gate in self.gates:
            measured_at = max(measured_at, gate.accepted_at)
            period = min(period, gate.signal.period or period)
        if period < math.inf:  # a slow signal is not late
            timeout = max(timeout, STALE_PERIODS * period)
        estimate, variance = self.ekf.x[self.state], self.ekf.P[self.state, self.state]
        is_known = measured_at > -math.inf and usable(estimate) and 0.0 < variance < math.inf
        self.estimate.value = estimate if is_known else math.nan
        self.std.value = math.sqrt(variance) if is_known else math.nan
        # It is graded as of its last reading. Between slow readings the prediction grows uncertain,
        # which is no fault of the plant's.
        if measured_at == sample.t or not is_known:
            self.read_estimate, self.read_std = self.estimate.value, self.std.value

        self.setpoint.receive(sample.t)
        is_inhibited = self.inhibit.is_set or self.frozen.is_set
        if is_inhibited or not sample.is_working:
            self.setpoint.reference = math.nan
        offset = math.nan
        if is_known:
            offset = self.setpoint.offset(self.read_estimate, measured_at, sample.t, sample.dt)
        is_fresh = is_known and sample.t - measured_at <= timeout + TIME_SLACK
        self.is_missing = not is_fresh and not math.isnan(self.setpoint.value(sample.t))
        self.offset.value = offset if is_fresh else math.nan
        is_inhibited = is_inhibited and is_fresh and not math.isnan(offset)
        self.gauge.set_offset(0.0 if is_inhibited else self.offset.value, self.read_std)


class Tracking(Check):
    kind = "tracking"
    saved = fields("variables", panel="group", blamed="worst", is_vague="is_uncertain")

    def __init__(
        self,
        variables: Mapping[str, Variable],
        system: str | SystemFunction,
        sample: Sample,
        estimator: Estimator,
        grading: Grading,
        stream: Stream,
    ) -> None:
        self.stale_after = stream.stale_after
        self.variables: list[TrackedVariable] = []
        for name, band in variables.items():
            is_angle = name in estimator.model.angles
            setpoint = Setpoint(sample, name, band, is_angle, stream.setpoint_hold)
            setpoint.signal.is_strict = True
            gauge = Gauge(name, band, grading, is_angle)
            self.variables.append(TrackedVariable(gauge, setpoint, estimator, sample))
        self.gauges = [each.gauge for each in self.variables]
        self.group = GaugeGroup(list(self.gauges), system, grading, grading.status.tracking_delay)

        keys = ("ppr", "ppr_series", "ppr_weighted", "forecast", "time_to_limit")
        indices = [Index(key) for key in keys]
        self.ppr, self.series, self.weighted, self.forecast, self.time_to_limit = indices
        for each in self.variables:
            indices += [each.gauge.ppr, each.gauge.forecast, each.estimate, each.std, each.offset]
        self.indices = indices

        self.worst: str | None = None  # the variable behind the alarm
        self.is_uncertain = False  # its PPR is low for its uncertainty, and not for its value
        self.warning_only = warning_only_flag(sample)
        self.finding: Finding | None = None

    def restart(self, sample: Sample) -> None:
        self.group.restart(sample)
        if self.group.alarms.status() is not OK:  # it is judged as it was, until the readings tell
            for each in self.variables:
                each.setpoint.streamed_at = sample.t
            return
        self.worst = self.finding = None
        for each in self.variables:
            each.setpoint.reference = math.nan
            if sample.follows_clock_reset:
                each.setpoint.streamed = math.nan

    def observe(self, sample: Sample) -> None:
        timeout = max(self.stale_after, STALE_PERIODS * sample.period)
        for each in self.variables:
            each.update(sample, timeout)

    def assess(self, assessment: Assessment) -> None:
        group = self.group
        group.grade(assessment)
        self.ppr.value, self.forecast.value = group.ppr, group.forecast
        self.series.value, self.weighted.value = group.series, group.weighted
        self.time_to_limit.value = group.time_to_limit
        if group.alarm is OK:
            if not assessment.is_working or not math.isnan(group.ppr):
                self.worst = self.finding = None
            return
        if group.alarms.is_violated() and assessment.is_settled:
            self._find_worst()
        status = WARNING if self.warning_only.is_set else group.alarm
        if self.finding is None or self.finding.status is not status:
            how = "too uncertain for" if self.is_uncertain else "outside"
            text = f"{self.worst} {how} its band" if self.worst else "the system PPR is low"
            self.finding = Finding(self.kind, status, text, Rank.SYMPTOM)
        assessment.add(self.finding)

    def _find_worst(self) -> None:
        worst, lowest = self.group.gauges[0], math.inf
        for gauge in self.group.gauges:
            score = gauge.ppr.value - (_SWITCH_MARGIN if gauge.name == self.worst else 0.0)
            if score < lowest:
                worst, lowest = gauge, score
        if worst.name != self.worst or worst.is_uncertain() != self.is_uncertain:
            self.worst, self.is_uncertain, self.finding = worst.name, worst.is_uncertain(), None
