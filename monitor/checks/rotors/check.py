"""Grades the rotors' effectiveness, however it was estimated, and names the weak ones."""

import math

from monitor.checks.motors import Motors
from monitor.checks.rotors.rotor import Rotor
from monitor.checks.settings import Rotors
from monitor.core.check import Check, Index
from monitor.core.findings import OK, Assessment, Finding
from monitor.core.gauge import Gauge
from monitor.core.grading import Grading
from monitor.core.panel import Panel
from monitor.core.settings import Variable

# Another rotor becomes the weak one only when it is this much weaker, so that the name holds still.
_WEAKER_BY = 0.05
# A rotor joins those named in the cause at the warning level, and leaves them only above this PPR.
_RECOVERED_PPR = 0.95


class RotorCheck(Check):
    """A subclass estimates: its `estimate` brings each rotor up to date before they are graded."""

    kind = "rotor"

    def __init__(self, settings: Rotors, motors: Motors, grading: Grading) -> None:
        self.good, self.limit, self.motors = settings.good, settings.limit, motors
        self.hover = math.nan  # the total thrust that holds the weight, in rotors at their most
        # The edge of a band counts as beyond it, and a rotor that is just `good` should not.
        band = Variable(good=(self.good - 1 - 1e-9, math.inf), limit=(self.limit - 1, math.inf))
        self.rotors = [
            Rotor(number, Gauge(f"eta{number}", band, grading))
            for number in range(1, len(motors.commands) + 1)
        ]
        self.gauges = [rotor.gauge for rotor in self.rotors]
        self.panel = Panel(list(self.gauges), "minimum", grading)
        self.weakest = 0  # the number of the rotor behind the alarm, or 0
        self.is_in_doubt = False  # the estimate cannot tell the weak rotors apart
        self.was_in_doubt = False  # the same, when the rotors were last named
        self.finding: Finding | None = None

        self.ppr, self.time_to_limit = Index("ppr_rotors"), Index("rotor_time_to_limit")
        self.weak_rotor = Index("weak_rotor", True)
        indices = [self.ppr, self.time_to_limit, self.weak_rotor]
        for rotor in self.rotors:
            indices += [rotor.gauge.ppr, rotor.gauge.forecast, rotor.published, rotor.published_std]
        self.indices = indices

    def estimate(self) -> None:
        raise NotImplementedError

    def named_rotor(self) -> Rotor | None:
        """The weakest, while the rotors raise an alarm and it can be told which."""
        return self.rotors[self.weakest - 1] if self.weakest and not self.was_in_doubt else None

    def assess(self, assessment: Assessment) -> None:
        self.estimate()
        for rotor in self.rotors:
            rotor.publish()
        panel = self.panel
        panel.grade(assessment)
        self.ppr.value, self.time_to_limit.value = panel.ppr, panel.time_to_limit
        if not math.isnan(panel.ppr):  # in a mode with no setpoints, the rotors give the status
            assessment.is_vouched_for = True

        if panel.alarm is OK:
            self.weakest, self.finding = 0, None
            for rotor in self.rotors:
                rotor.is_named = False
        else:
            if panel.alarms.warning.is_violated:
                self._name_weak_rotors()
            if self.finding is None or self.finding.status is not panel.alarm:
                self.finding = Finding(self.kind, panel.alarm, self._phrase())
            assessment.add(self.finding)
        self.weak_rotor.value = math.nan if self.named_rotor() is None else self.weakest

    def _name_weak_rotors(self) -> None:
        weakest, least = 1, math.inf
        for rotor in self.rotors:
            score = rotor.gauge.offset - (_WEAKER_BY if rotor.number == self.weakest else 0.0)
            if score < least:
                weakest, least = rotor.number, score
        if self.was_in_doubt != self.is_in_doubt:
            self.finding = None
        self.weakest, self.was_in_doubt = weakest, self.is_in_doubt
        for rotor in self.rotors:
            level = _RECOVERED_PPR if rotor.is_named else self.panel.alarms.warning.level
            is_poor = rotor.gauge.ppr.value < level or self.is_in_doubt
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
        if self.was_in_doubt:
            return f"rotor {others} or {last} weak, cannot tell which"
        return f"rotors {others} and {last} weak"
