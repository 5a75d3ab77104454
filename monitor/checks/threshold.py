"""The base of the checks that compare a few quantities with levels, and grade the worst of them.

Each quantity becomes a severity, which is 0 at its `good` level and 1 at its `limit`. The kind's
PPR is 1 less the highest severity.
"""

import math
from collections.abc import Sequence

from monitor.checks.constants import TIMEOUT
from monitor.checks.context import Context
from monitor.core.blocks import UpDownTimer
from monitor.core.check import Check, Index
from monitor.core.clock import GAP_PERIODS
from monitor.core.findings import OK, WARNING, Assessment, Finding, Rank
from monitor.core.gauge import Gauge
from monitor.core.gauge_group import GaugeGroup
from monitor.core.numerics import TIME_SLACK
from monitor.core.samples import Sample, Signal
from monitor.core.saving import fields
from monitor.core.settings import Finite, Table, Variable

# The edge of a band counts as beyond it, so it lies just past a severity of 0.
_BAND = Variable(good=(-math.inf, 1e-9), limit=(-math.inf, 1.0))
_LEAST_SEVERITY = -1.0
_MOST_SEVERITY = 1.25
# With the default `[status]`, a severity over these gives a warning, and is critical.
WARNING_LEVEL = _WARNING_LEVEL = 0.2  # compiled, the private name is a C constant
CRITICAL_LEVEL = 0.5
# These lie safely within each status.
_OK_SEVERITY = 0.15
WARNING_SEVERITY = 0.35
CRITICAL_SEVERITY = 0.65
_SWITCH_MARGIN = 0.1  # of severity, by which another condition must be worse to be named instead
_ESTABLISHED_READINGS = 5  # after which a signal is expected to go on


class Levels(Table, frozen=True):
    """A quantity's PPR is 1 as far as `good`, and 0 from `limit` on."""

    good: Finite
    limit: Finite

    def __post_init__(self) -> None:
        if self.good == self.limit:
            raise ValueError("good and limit must differ")

    def severity(self, value: float) -> float:
        return (value - self.good) / (self.limit - self.good)


class Condition:
    """One way in which things can go wrong, debounced: it raises no alarm until it has lasted."""

    saved = fields("severity", lasted="timer", felt_at="updated_at")

    def __init__(
        self,
        text: str,
        levels: Levels | None = None,
        hold: float = 0.0,
        most: float = _MOST_SEVERITY,
        rank: Rank = Rank.ROOT,
    ) -> None:
        """It must last `hold` seconds, and its severity is capped at `most`."""
        self.text, self.hold, self.most, self.rank = text, hold, most, rank
        self.good, self.span = (levels.good, levels.limit - levels.good) if levels else (0.0, 1.0)
        self.component = 0  # the number of the one of several like parts that it concerns
        self.timer = UpDownTimer(hold)
        self.reset()

    def reset(self) -> None:
        self.severity = self.updated_at = math.nan
        self.timer.reset()

    def update(self, t: float, value: float) -> None:
        """Take a value on the scale of its levels, or with no levels a severity."""
        severity = (value - self.good) / self.span
        # One slow reading does not show that it has lasted.
        dt = min(t - self.updated_at, 0.5 * self.hold) if t > self.updated_at else 0.0
        has_lasted = self.timer.update(severity > _WARNING_LEVEL, dt) >= self.hold - TIME_SLACK
        self.severity = min(
            max(severity, _LEAST_SEVERITY), self.most if has_lasted else _OK_SEVERITY
        )
        self.updated_at = t

    def update_flag(self, t: float, holds: bool) -> None:
        """For a condition with no levels that either holds or does not."""
        self.update(t, 1.0 if holds else _LEAST_SEVERITY)


class SignalTimeout:
    """Tells when a signal that used to come has stopped."""

    saved = fields("readings", "silence", "value")

    def __init__(
        self, signal: Signal, counts_repeats: bool = False, timeout: float = TIMEOUT
    ) -> None:
        """With `counts_repeats`, only a reading that repeats the last shows a regular stream."""
        self.signal, self.counts_repeats, self.timeout = signal, counts_repeats, timeout
        self.readings, self.silence, self.value = 0, 0.0, math.nan

    def update(self, dt: float) -> None:
        self.silence += dt
        if self.signal.is_given:
            self.readings += self.signal.value == self.value or not self.counts_repeats
            self.silence, self.value = 0.0, self.signal.value

    def has_expired(self) -> bool:
        timeout = max(self.timeout, GAP_PERIODS * self.signal.period)
        return self.readings >= _ESTABLISHED_READINGS and self.silence > timeout


class ThresholdCheck(Check):
    """A subclass updates its conditions in `read` or in `evaluate`, and may `publish` outputs.

    Until a condition has been updated the kind is not watched, and adds nothing to the records.
    Those methods run only when there is something to do, so a subclass need not be compiled.
    """

    saved = fields(
        "suspect", concerns="conditions", streams="timeouts", panel="group", blamed="worst"
    )

    def __init__(
        self,
        kind: str,
        context: Context,
        conditions: Sequence[Condition],
        reads: Sequence[Signal],
        expects: Sequence[Signal] = (),
        outputs: Sequence[Index] = (),
        explains: tuple[str, ...] = (),
    ) -> None:
        """`reads` are the signals that bring a call of `read`, and `expects` those that must go on
        once they have begun. A finding explains odd readings of the signals `explains`.
        """
        self.kind, self.conditions, self.explains = kind, list(conditions), explains
        self.new_data = context.sample.arrival_flag(reads)
        self.reads = list(reads)
        self.has_data: bool | None = None  # whether any of those has come, once that is looked up
        self.timeouts = [SignalTimeout(each) for each in expects]
        self.gauge = Gauge(kind, _BAND, context.grading)
        self.group = GaugeGroup([self.gauge], "minimum", context.grading)
        self.gauges, self.indices = [self.gauge], [self.gauge.ppr, self.gauge.forecast, *outputs]
        self.worst = -1  # the position of the condition behind the alarm
        self.suspect = -1  # that of the last condition to be over its level
        self.finding: Finding | None = None
        self.stopped = Finding(kind, WARNING, f"{kind} data stopped", Rank.MISSING_DATA)

    def reset(self) -> None:
        """Forget what was learnt, since the vehicle has rebooted."""

    def read(self, sample: Sample) -> None:
        """Take a sample in which one of the signals `reads` has a value, or turns null."""

    def evaluate(self, assessment: Assessment) -> None:
        """Comes before the conditions are graded, once one of the signals `reads` has come."""

    def publish(self, assessment: Assessment) -> None:
        """Set the outputs. It comes after they are graded."""

    def restart(self, sample: Sample) -> None:
        self.group.restart(sample)
        if sample.follows_reboot:
            self.reset()
            for condition in self.conditions:
                condition.reset()
            for timeout in self.timeouts:
                timeout.readings = 0

    def observe(self, sample: Sample) -> None:
        dt = sample.unpaused_dt()
        for timeout in self.timeouts:
            timeout.update(dt)
        if self.new_data.is_set:
            self.new_data.is_set, self.has_data = False, True
            self.read(sample)

    def assess(self, assessment: Assessment) -> None:
        if self.has_data is None:  # they may have come before a checkpoint
            self.has_data = self._has_had_data()
        if self.has_data:
            self.evaluate(assessment)
            self._grade(assessment)
            self.publish(assessment)

    def _has_had_data(self) -> bool:
        return not all(math.isnan(each.given_at) for each in self.reads)

    def _grade(self, assessment: Assessment) -> None:
        worst, highest_score, highest = -1, -math.inf, math.nan
        for i in range(len(self.conditions)):
            severity = self.conditions[i].severity
            highest = severity if severity > highest or math.isnan(highest) else highest
            score = severity + (_SWITCH_MARGIN if i == self.worst else 0.0)
            if score > highest_score:
                worst, highest_score = i, score
        if worst < 0 and math.isnan(self.gauge.offset):
            return
        has_stopped = False
        for timeout in self.timeouts:
            has_stopped = has_stopped or timeout.has_expired()
        if has_stopped:
            assessment.add(self.stopped)
        is_graded = assessment.is_working and not (has_stopped and highest <= _OK_SEVERITY)
        self.gauge.set_offset(highest if is_graded else math.nan, 0.0)
        self.group.grade(assessment)
        if highest > _OK_SEVERITY:
            self.suspect = worst
        if self.group.alarm is OK:
            self.worst, self.finding = -1, None
            self.suspect = self.suspect if self.gauge.ppr.value < 1.0 or highest > 0.0 else -1
            return
        # An alarm begins and ends later than its cause, and must not pass to a better condition.
        level = _WARNING_LEVEL if self.group.alarm is WARNING else CRITICAL_LEVEL
        if self.worst < 0:
            self.worst, self.finding = worst if self.suspect < 0 else self.suspect, None
        elif worst >= 0 and worst != self.worst and self.conditions[worst].severity > level:
            self.worst, self.finding = worst, None
        named = self.conditions[self.worst % len(self.conditions)]
        if self.finding is None or self.finding.status is not self.group.alarm:
            self.finding = Finding(
                self.kind, self.group.alarm, named.text, named.rank, named.component
            )
        assessment.add(self.finding)
        assessment.explained_signals += self.explains
