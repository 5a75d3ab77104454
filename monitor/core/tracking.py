"""The paper's check: each variable's estimate, graded against its setpoint."""

import math
from collections.abc import Mapping

from monitor.core.check import Check, Index
from monitor.core.clock import STALE_INTERVALS
from monitor.core.estimator import Estimator
from monitor.core.findings import OK, WARNING, Assessment, Finding, Rank
from monitor.core.gauge import Gauge
from monitor.core.grading import Grading
from monitor.core.numerics import TIME_SLACK, usable
from monitor.core.panel import Panel, SystemFunction
from monitor.core.samples import Sample
from monitor.core.setpoint import Setpoint
from monitor.core.settings import Stream, Variable

# Another variable takes the blame only when its PPR is this much lower, so the cause holds still.
_BLAME_MARGIN = 0.2


class Tracked:
    """One graded state of the plant."""

    saved = ("setpoint", "read_estimate", "read_std")

    def __init__(self, gauge: Gauge, setpoint: Setpoint, estimator: Estimator) -> None:
        name, model = gauge.name, estimator.model
        self.gauge, self.setpoint, self.ekf = gauge, setpoint, estimator.ekf
        self.place = model.states.index(name)
        # These are the sensors that speak most directly of it. It is fresh while one of them is.
        self.witnesses = [estimator.sensors[place] for place in model.witnesses(name)]
        self.estimate, self.std = Index(f"est_{name}"), Index(f"std_{name}")
        self.offset = Index(f"offset_{name}")
        self.read_estimate = self.read_std = 0.0  # as they were at its last reading
        self.is_unheard = False  # it has a setpoint, and no recent reading
        self.is_excused = False  # another check knows that it cannot reach its setpoint yet

    def follow(self, sample: Sample, patience: float) -> None:
        """Place the gauge. A reading that is over `patience` seconds old is no longer graded."""
        heard_at, pace = -math.inf, math.inf
        for sensor in self.witnesses:
            heard_at = max(heard_at, sensor.accepted_at)
            pace = min(pace, sensor.signal.pace or pace)
        if pace < math.inf:  # a slow signal is not late
            patience = max(patience, STALE_INTERVALS * pace)
        estimate, variance = self.ekf.x[self.place], self.ekf.P[self.place, self.place]
        is_known = heard_at > -math.inf and usable(estimate) and 0.0 < variance < math.inf
        self.estimate.value = estimate if is_known else math.nan
        self.std.value = math.sqrt(variance) if is_known else math.nan
        # It is graded as of its last reading. Between slow readings the prediction grows vague,
        # which is no fault of the plant's.
        if heard_at == sample.t or not is_known:
            self.read_estimate, self.read_std = self.estimate.value, self.std.value

        self.setpoint.receive(sample.t)
        if self.is_excused or not sample.is_working:
            self.setpoint.trail = math.nan
        # With no estimate, any value serves to learn whether there is a setpoint to miss.
        offset = self.setpoint.offset(self.read_estimate if is_known else 0.0, sample.t, sample.dt)
        if not is_known:
            self.setpoint.trail = math.nan
        is_fresh = is_known and sample.t - heard_at <= patience + TIME_SLACK
        self.is_unheard = not is_fresh and not math.isnan(offset)
        self.offset.value = offset if is_fresh else math.nan
        self.gauge.place(
            0.0 if self.is_excused and is_fresh and not math.isnan(offset) else self.offset.value,
            self.read_std,
        )


class Tracking(Check):
    kind = "tracking"
    saved = ("variables", "panel", "blamed", "is_vague")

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
        self.variables: list[Tracked] = []
        for name, band in variables.items():
            is_angle, signal = name in estimator.model.angles, sample.claim([f"{name}_sp"], True)[0]
            setpoint = Setpoint(signal, band, is_angle, stream.setpoint_hold)
            self.variables.append(
                Tracked(Gauge(name, band, grading, is_angle), setpoint, estimator)
            )
        self.gauges = [each.gauge for each in self.variables]
        self.panel = Panel(list(self.gauges), system, grading, grading.status.tracking_delay)

        keys = ("ppr", "ppr_series", "ppr_weighted", "forecast", "time_to_limit")
        indices = [Index(key) for key in keys]
        self.ppr, self.series, self.weighted, self.forecast, self.time_to_limit = indices
        for each in self.variables:
            indices += [each.gauge.ppr, each.gauge.forecast, each.estimate, each.std, each.offset]
        self.indices = indices

        self.blamed: str | None = None  # the variable behind the alarm
        self.is_vague = False  # it is blamed for its uncertainty, and not for its value
        self.is_lenient = False  # another check knows a reason why no alarm should be critical
        self.finding: Finding | None = None

    def restart(self, sample: Sample) -> None:
        self.panel.alarms.silence()
        self.blamed = self.finding = None
        for each in self.variables:
            each.setpoint.trail = math.nan
            if sample.follows_clock_reset:
                each.setpoint.streamed = math.nan

    def observe(self, sample: Sample) -> None:
        patience = max(self.stale_after, STALE_INTERVALS * sample.pace)
        for each in self.variables:
            each.follow(sample, patience)

    def assess(self, assessment: Assessment) -> None:
        panel = self.panel
        panel.grade(assessment)
        self.ppr.value, self.forecast.value = panel.ppr, panel.forecast
        self.series.value, self.weighted.value = panel.series, panel.weighted
        self.time_to_limit.value = panel.time_to_limit
        if panel.alarm is OK:
            if not assessment.is_working or not math.isnan(panel.ppr):
                self.blamed = self.finding = None
            return
        if panel.alarms.warning.is_violated:
            self._blame()
        status = WARNING if self.is_lenient else panel.alarm
        if self.finding is None or self.finding.status is not status:
            how = "too uncertain for" if self.is_vague else "outside"
            text = f"{self.blamed} {how} its band" if self.blamed else "the system PPR is low"
            self.finding = Finding(self.kind, status, text, Rank.SYMPTOM)
        assessment.add(self.finding)

    def _blame(self) -> None:
        worst, lowest = self.panel.gauges[0], math.inf
        for gauge in self.panel.gauges:
            score = gauge.ppr.value - (_BLAME_MARGIN if gauge.name == self.blamed else 0.0)
            if score < lowest:
                worst, lowest = gauge, score
        if worst.name != self.blamed or worst.is_vague() != self.is_vague:
            self.blamed, self.is_vague, self.finding = worst.name, worst.is_vague(), None
