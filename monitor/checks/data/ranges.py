"""A range check: finds signals that are far outside what they can be, as in the wrong unit."""

import math
from collections.abc import Container

from monitor.core.check import Check
from monitor.core.findings import STALE, Assessment, Finding
from monitor.core.samples import Sample, Signal
from monitor.core.saving import fields

_CONFIRM_READINGS = 3  # in a row that show a wrong unit; one outlier is for the innovation gate
# A signal in the wrong unit passes through the right range now and then. So it stays invalid for as
# long as it was out of range, within these limits.
_SHORTEST_HOLD = 1.0  # s
_LONGEST_HOLD = 60.0  # s
# Whole steps from this size on count milliseconds, at up to 500 Hz.
LEAST_COUNTED_INTERVAL = _LEAST_COUNTED_INTERVAL = 2.0  # compiled, the private name is a C constant
_UNIX_TIME = 1e9  # s


class RangeTest:
    """Of one signal."""

    saved = fields(last_fit="last_valid", strikes="exceedances")

    def __init__(self, signal: Signal, may_wind: bool) -> None:
        """An angle that `may_wind` is not wrapped, and may leave its range a little at a time."""
        self.signal, self.may_wind, self.last_valid = signal, may_wind, math.nan
        self.was_given = False
        self.exceedances = _CONFIRM_READINGS - 1  # so that a first reading counts at once

    def is_valid(self, most: float, is_suspect: bool) -> bool:
        value, self.was_given = self.signal.value, True
        has_wound = self.may_wind and not is_suspect and abs(value - self.last_valid) < math.pi
        if abs(value) <= most or has_wound:
            self.last_valid, self.exceedances = value, 0
            return True
        self.exceedances += 1
        return False


class UnitGroup:
    """Signals that share a unit, so that none is used while one of them is beyond ±`most`."""

    saved = fields("wrong_from", "wrong_until", "is_wrong", readings="tests")

    def __init__(
        self,
        signals: list[Signal],
        most: float,
        text: str,
        units: str,
        winding: Container[str] = (),
    ) -> None:
        """`text` is the cause to give, and `units` are those that they may be in instead."""
        self.most, self.units = most, units
        self.tests = [RangeTest(each, each.name in winding) for each in signals]
        self.finding = Finding("data", STALE, text)
        self.is_wrong = False
        self.wrong_from = self.wrong_until = -math.inf
        self.seen = self.withheld = 0  # samples that have any of the signals

    def screen(self, t: float) -> None:
        is_given = is_beyond = is_confirmed = False
        for test in self.tests:
            if test.signal.is_given:
                is_given = True
                if not test.is_valid(self.most, self.is_wrong):
                    is_beyond = True
                    is_confirmed = is_confirmed or test.exceedances >= _CONFIRM_READINGS
        if not is_given:
            return
        self.seen += 1
        if is_confirmed or (is_beyond and self.is_wrong):
            self.wrong_from = self.wrong_from if self.is_wrong else t
            self.wrong_until = t + min(max(t - self.wrong_from, _SHORTEST_HOLD), _LONGEST_HOLD)
        self.is_wrong = self.wrong_from <= t <= self.wrong_until
        if self.is_wrong:
            self.withheld += 1
            for test in self.tests:
                test.signal.invalidate()


class RangeCheck(Check):
    """It comes before the checks that read those signals."""

    kind = "data"
    saved = fields(scales="groups")

    def __init__(self, groups: list[UnitGroup], longest_period: float) -> None:
        """Samples that are usually `longest_period` seconds apart have their time misread."""
        self.groups, self.longest_period = groups, longest_period
        self.slow = Finding(self.kind, STALE, "t is not in seconds, or samples are too far apart")
        self.is_slow = False

    def screen(self, sample: Sample) -> None:
        step = min(sample.dt, sample.period)
        self.is_slow = step >= self.longest_period or (
            step >= _LEAST_COUNTED_INTERVAL
            and math.floor(sample.t) == sample.t
            and sample.t < _UNIX_TIME
            and self.longest_period < math.inf
        )
        for group in self.groups:
            group.screen(sample.t)

    def assess(self, assessment: Assessment) -> None:
        if self.is_slow:
            assessment.add(self.slow)
        for group in self.groups:
            if group.is_wrong:
                assessment.add(group.finding)
                for test in group.tests:
                    assessment.lost_signals += (test.signal.name,)
