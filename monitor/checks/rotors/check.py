"""Grades the rotors' effectiveness, however it was estimated, and names the weak ones."""

import math

from monitor.checks.context import Context
from monitor.checks.rotors.motors import Motors
from monitor.checks.rotors.settings import RotorSettings
from monitor.core.blocks import Hysteresis
from monitor.core.check import Check, Index
from monitor.core.findings import OK, Assessment, Finding, Rank
from monitor.core.gauge import Gauge
from monitor.core.gauge_group import GaugeGroup
from monitor.core.saving import fields
from monitor.core.settings import Variable

_SWITCH_MARGIN = 0.05  # of effectiveness, by which another rotor must be weaker to be named instead
_RECOVERED_PPR = 0.95  # a rotor is named from the warning level until its PPR is back above this


class Rotor:
    """One rotor's estimated effectiveness, which is the share of its command that it delivers."""

    saved = fields("effectiveness", "std", "scale", "is_named", is_proved="is_confirmed")

    def __init__(self, number: int, gauge: Gauge) -> None:
        self.number, self.gauge = number, gauge
        self.effectiveness, self.std = math.nan, 0.0
        # What all rotors lack alike, as with a tired battery, is published but is no rotor's fault.
        self.scale = 1.0
        self.is_confirmed = False  # its estimate is significant, and so is graded
        self.is_tested = True  # a loss could have been confirmed
        self.is_stopped = False  # by the autopilot
        self.is_named = False  # in the cause
        self.published, self.published_std = Index(gauge.name), Index(f"std_{gauge.name}")

    def confirmed_effectiveness(self) -> float:
        """The effectiveness to act on. A loss that may be a gust is published, and no more."""
        if self.is_confirmed:
            return self.effectiveness
        return 1.0 if self.is_tested and not math.isnan(self.effectiveness) else math.nan

    def publish(self) -> None:
        offset = self.confirmed_effectiveness() - 1.0
        self.gauge.set_offset(offset, self.std if self.is_confirmed else 0.0)
        self.published.value = self.effectiveness * self.scale
        self.published_std.value = math.nan if math.isnan(self.effectiveness) else self.std


class RotorCheck(Check):
    """A subclass estimates: its `estimate` brings each rotor up to date before they are graded."""

    kind = "rotor"
    saved = fields("rotors", "weakest", panel="group", was_in_doubt="was_ambiguous")

    def __init__(self, context: Context, motors: Motors) -> None:
        settings, grading = context.settings(RotorSettings), context.grading
        self.good, self.limit, self.motors = settings.good, settings.limit, motors
        self.hover = math.nan  # the total thrust that holds the weight, in rotors at their most
        # The edge of a band counts as beyond it, and a rotor that is just `good` should not.
        band = Variable(good=(self.good - 1 - 1e-9, math.inf), limit=(self.limit - 1, math.inf))
        self.rotors = [
            Rotor(number, Gauge(f"eta{number}", band, grading))
            for number in range(1, len(motors.commands) + 1)
        ]
        self.gauges = [rotor.gauge for rotor in self.rotors]
        self.group = GaugeGroup(list(self.gauges), "minimum", grading)
        self.naming = Hysteresis(grading.status.warning_below, _RECOVERED_PPR, True)
        self.weakest = 0  # the number of the rotor behind the alarm, or 0
        self.is_ambiguous = False  # the loss is not isolable: two rotors explain it as well
        self.was_ambiguous = False  # the same, when the rotors were last named
        self.finding: Finding | None = None

        self.ppr, self.time_to_limit = Index("ppr_rotors"), Index("rotor_time_to_limit")
        self.weak_rotor = Index("weak_rotor", True)
        indices = [self.ppr, self.time_to_limit, self.weak_rotor]
        for rotor in self.rotors:
            indices += [rotor.gauge.ppr, rotor.gauge.forecast, rotor.published, rotor.published_std]
        self.indices = indices

    def estimate(self) -> None:
        raise NotImplementedError

    def assess(self, assessment: Assessment) -> None:
        self.estimate()
        for rotor in self.rotors:
            rotor.publish()
        group = self.group
        group.grade(assessment)
        self.ppr.value, self.time_to_limit.value = group.ppr, group.time_to_limit
        if not math.isnan(group.ppr):  # in a mode with no setpoints, the rotors give the status
            assessment.has_coverage = True

        self.weak_rotor.value = math.nan
        if group.alarm is OK:
            self.weakest, self.finding = 0, None
            for rotor in self.rotors:
                rotor.is_named = False
            return
        if group.alarms.is_violated():
            self._name_weak_rotors()
        isolated = 0 if self.was_ambiguous else self.weakest
        finding = self.finding
        if finding is None or finding.status is not group.alarm or finding.component != isolated:
            self.finding = Finding(self.kind, group.alarm, self._phrase(), Rank.ROOT, isolated)
        assert self.finding is not None
        assessment.add(self.finding)
        if isolated:
            self.weak_rotor.value = isolated

    def _name_weak_rotors(self) -> None:
        weakest, least = 1, math.inf
        for rotor in self.rotors:
            score = rotor.gauge.offset - (_SWITCH_MARGIN if rotor.number == self.weakest else 0.0)
            if score < least:
                weakest, least = rotor.number, score
        if self.was_ambiguous != self.is_ambiguous:
            self.finding = None
        self.weakest, self.was_ambiguous = weakest, self.is_ambiguous
        for rotor in self.rotors:
            is_poor = self.naming.test(rotor.gauge.ppr.value, rotor.is_named) or self.is_ambiguous
            is_named = rotor.number == weakest or (rotor.gauge.offset < 0.0 and is_poor)
            if is_named != rotor.is_named:
                rotor.is_named, self.finding = is_named, None

    def _phrase(self) -> str:
        numbers = [str(rotor.number) for rotor in self.rotors if rotor.is_named]
        if len(numbers) < 2:
            is_stopped = self.weakest and self.rotors[self.weakest - 1].is_stopped
            how = "stopped by the autopilot" if is_stopped else "weak"
            return f"rotor {numbers[0]} {how}" if numbers else "a rotor is weak"
        others, last = ", ".join(numbers[: len(numbers) - 1]), numbers.pop()
        if self.was_ambiguous:
            return f"rotor {others} or {last} weak, cannot tell which"
        return f"rotors {others} and {last} weak"
