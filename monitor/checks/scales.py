"""Finds signals that are far outside what they can be, as when they are in the wrong unit."""

import math

from monitor.core.check import Check
from monitor.core.findings import STALE, Assessment, Finding
from monitor.core.samples import Sample, Signal

# One wild reading is the gate's business. This many in a row are a wrong unit.
_CONFIRM = 3
# A signal in the wrong unit passes through the right range now and then. So it stays in doubt for
# as long as it was wrong, within these seconds.
_LEAST_DOUBT, _MOST_DOUBT = 1.0, 60.0
# Whole steps from this size on are a count of milliseconds, at up to 500 Hz, unless in Unix time.
LEAST_COUNTED_INTERVAL = 2.0
_UNIX_TIME = 1e9


class Scale:
    """Signals that share a unit, so that none is believed while one of them is beyond `most`."""

    saved = ("wrong_from", "wrong_until", "is_wrong", "readings")

    def __init__(self, signals: list[Signal], most: float, text: str, units: str) -> None:
        """`text` is the cause to give, and `units` are those that they may be in instead."""
        self.signals, self.most, self.units = signals, most, units
        self.readings = [Reading(each) for each in signals]
        self.finding = Finding("data", STALE, text)
        self.is_wrong = False
        self.wrong_from = self.wrong_until = -math.inf
        self.seen = self.withheld = 0  # samples that have any of the signals

    def allow_winding(self, signal: Signal) -> None:
        """An angle that is not wrapped may turn past `most`, a little at a time."""
        for reading in self.readings:
            reading.may_wind = reading.may_wind or reading.signal is signal

    def screen(self, t: float) -> None:
        is_given = is_beyond = is_certain = False
        for reading in self.readings:
            if reading.signal.is_given:
                is_given = True
                if not reading.fits(self.most, self.is_wrong):
                    is_beyond = True
                    is_certain = is_certain or reading.strikes >= _CONFIRM
        if not is_given:
            return
        self.seen += 1
        if is_certain or (is_beyond and self.is_wrong):
            self.wrong_from = self.wrong_from if self.is_wrong else t
            self.wrong_until = t + min(max(t - self.wrong_from, _LEAST_DOUBT), _MOST_DOUBT)
        self.is_wrong = self.wrong_from <= t <= self.wrong_until
        if self.is_wrong:
            self.withheld += 1
            for signal in self.signals:
                signal.withhold()
                signal.latest = signal.given_at = math.nan


class Reading:
    saved = ("last_fit", "strikes")

    def __init__(self, signal: Signal) -> None:
        self.signal, self.may_wind, self.last_fit = signal, False, math.nan
        self.is_heard = False
        self.strikes = _CONFIRM - 1  # nothing speaks for a signal whose first reading is beyond

    def fits(self, most: float, is_in_doubt: bool) -> bool:
        value, self.is_heard = self.signal.value, True
        has_wound = self.may_wind and not is_in_doubt and abs(value - self.last_fit) < math.pi
        if abs(value) <= most or has_wound:
            self.last_fit, self.strikes = value, 0
            return True
        self.strikes += 1
        return False


class Scales(Check):
    """It comes before the checks that read those signals."""

    kind = "data"
    saved = ("scales",)

    def __init__(self, scales: list[Scale], longest_interval: float) -> None:
        """Samples that are usually `longest_interval` seconds apart have their time misread."""
        self.scales, self.longest_interval = scales, longest_interval
        self.slow = Finding(self.kind, STALE, "t is not in seconds, or samples are too far apart")
        self.is_slow = False

    def screen(self, sample: Sample) -> None:
        step = min(sample.dt, sample.pace)
        self.is_slow = step >= self.longest_interval or (
            math.floor(sample.t) == sample.t
            and step >= LEAST_COUNTED_INTERVAL
            and sample.t < _UNIX_TIME
            and self.longest_interval < math.inf
        )
        for scale in self.scales:
            scale.screen(sample.t)

    def assess(self, assessment: Assessment) -> None:
        if self.is_slow:
            assessment.add(self.slow)
        for scale in self.scales:
            if scale.is_wrong:
                assessment.add(scale.finding)
                for signal in scale.signals:
                    assessment.lost_signals += (signal.name,)
