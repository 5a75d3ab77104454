"""What the checks of the whole aircraft share: one PPR for the worst of several concerns."""

import math

from monitor.checks.settings import Levels
from monitor.core.check import Check
from monitor.core.findings import OK, WARNING, Assessment, Finding, Rank
from monitor.core.gauge import Gauge
from monitor.core.grading import Grading
from monitor.core.panel import Panel
from monitor.core.samples import Sample, Signal
from monitor.core.settings import Variable

# A severity is 0 where a quantity stops being good, and 1 at its limit. So its PPR is 1 less that.
# The edge of a band counts as beyond it, so it lies just past 0.
_BAND = Variable(good=(-math.inf, 1e-9), limit=(-math.inf, 1.0))
_LEAST_SEVERITY, _MOST_SEVERITY = -1.0, 1.25
# Under the default levels, these are a severity that raises no alarm, a warning and a failure.
_QUIET, WARNS, FAILS = 0.15, 0.35, 0.65
_WARNING_SEVERITY = 0.2
# A signal has stopped after so many readings, and then so many seconds and intervals of silence.
_ESTABLISHED, _SILENT_SECONDS, _SILENT_INTERVALS = 5, 3.0, 10.0
# Another concern takes the blame only when it is this much worse, so that the cause holds still.
_WORSE_BY = 0.1


class Concern:
    """One way in which things can go wrong. It counts in full only once it has lasted."""

    saved = ("severity", "lasted", "felt_at")

    def __init__(self, text: str, hold: float, most: float = _MOST_SEVERITY) -> None:
        self.text, self.hold, self.most = text, hold, most
        self.forget()

    def forget(self) -> None:
        self.severity = self.felt_at = math.nan
        self.lasted = 0.0  # seconds over the warning level, less those under it

    def feel(self, t: float, severity: float) -> None:
        # One slow reading does not show that it has lasted.
        dt = min(t - self.felt_at, 0.5 * self.hold) if t > self.felt_at else 0.0
        change = dt if severity > _WARNING_SEVERITY else -dt
        self.lasted, self.felt_at = min(max(self.lasted + change, 0.0), self.hold), t
        most = self.most if self.lasted >= self.hold - 1e-6 else _QUIET
        self.severity = min(max(severity, _LEAST_SEVERITY), most)


class Scale:
    """Turns a quantity into a severity."""

    def __init__(self, levels: Levels) -> None:
        self.good, self.span = levels.good, levels.limit - levels.good

    def severity(self, value: float) -> float:
        return (value - self.good) / self.span


class Stream:
    """A signal that must go on coming, if it has ever come."""

    saved = ("readings", "silence")

    def __init__(self, signal: Signal) -> None:
        self.signal, self.readings, self.silence = signal, 0, 0.0

    def listen(self, dt: float) -> None:
        self.silence += dt
        if self.signal.is_given:
            self.readings, self.silence = self.readings + 1, 0.0

    def has_stopped(self) -> bool:
        patience = max(_SILENT_SECONDS, _SILENT_INTERVALS * self.signal.pace)
        return self.readings >= _ESTABLISHED and self.silence > patience


class Watch(Check):
    """A subclass feels its concerns in `feel`. With none felt, the check is left out."""

    def __init__(
        self,
        kind: str,
        concerns: list[Concern],
        streams: list[Signal],
        grading: Grading,
        explains: tuple[str, ...] = (),
    ) -> None:
        """`explains` are the signals whose sensors should not take the blame for its findings."""
        self.kind, self.concerns, self.explains = kind, concerns, explains
        self.streams = [Stream(each) for each in streams]
        self.gauge = Gauge(kind, _BAND, grading)
        self.panel = Panel([self.gauge], "minimum", grading)
        self.gauges, self.indices = [self.gauge], [self.gauge.ppr, self.gauge.forecast]
        self.saved: tuple[str, ...] = ("concerns", "streams", "panel", "blamed")
        self.blamed = -1  # the place of the concern behind the alarm
        self.finding: Finding | None = None
        self.silence = Finding(kind, WARNING, f"{kind} data stopped", Rank.MISSING_DATA)

    def feel(self, sample: Sample) -> None:
        raise NotImplementedError

    def forget(self) -> None:
        """The vehicle has started again, and may have another battery."""

    def rank(self) -> Rank:
        return Rank.ROOT

    def restart(self, sample: Sample) -> None:
        self.panel.alarms.silence()
        if sample.follows_clock_reset:
            self.forget()
            for concern in self.concerns:
                concern.forget()
            for stream in self.streams:
                stream.readings = 0

    def observe(self, sample: Sample) -> None:
        for stream in self.streams:
            stream.listen(min(sample.dt, 3.0 * sample.pace))  # a pause of all is no one's fault
        self.feel(sample)

    def assess(self, assessment: Assessment) -> None:
        worst, highest, severity = -1, -math.inf, math.nan
        for place in range(len(self.concerns)):
            felt = self.concerns[place].severity
            severity = felt if felt > severity or math.isnan(severity) else severity
            if felt + (_WORSE_BY if place == self.blamed else 0.0) > highest:
                worst, highest = place, felt + (_WORSE_BY if place == self.blamed else 0.0)
        if worst < 0 and math.isnan(self.gauge.offset):
            return
        has_stopped = False
        for stream in self.streams:
            has_stopped = has_stopped or stream.has_stopped()
        if has_stopped:
            assessment.add(self.silence)
        is_graded = assessment.is_working and not (has_stopped and severity <= _QUIET)
        self.gauge.place(severity if is_graded else math.nan, 0.0)
        self.panel.grade(assessment)
        if self.panel.alarm is OK:
            self.blamed, self.finding = -1, None
            return
        if worst != self.blamed and (self.panel.alarms.warning.is_violated or self.blamed < 0):
            self.blamed, self.finding = worst, None
        if self.finding is None or self.finding.status is not self.panel.alarm:
            text = self.concerns[self.blamed].text
            self.finding = Finding(self.kind, self.panel.alarm, text, self.rank())
        assessment.add(self.finding)
        assessment.explained_signals += self.explains
