"""Finds motor commands that cannot be true: at 0, on a vehicle that hovers steadily."""

import math

from monitor.core.check import Check
from monitor.core.findings import OK, WARNING, Assessment, Finding
from monitor.core.samples import Sample, Signal

# A hover is steady within this tilt (rad), climb (m/s) and rate of turn (rad/s).
_MOST_TILT, _MOST_CLIMB, _MOST_TURN = 0.5, 1.0, 1.0
# No manoeuvre holds a motor at 0 for this many seconds.
_SOME_SECONDS = 3.0
# Under this command a motor idles: it is above ArduPilot's default MOT_SPIN_MIN of 0.15.
_LEAST_HOVER = 0.2
# No fewer motors can hold it level. With fewer it may just have landed, while its controller still
# pushes against the ground, so that takes more seconds, and metres of height.
_LEAST_RUNNING = 3
_ALL_SECONDS, _ALL_HEIGHT = 10.0, 2.0


class IdleMotors(Check):
    """It comes after the rotors' check, since a lost rotor has its opposite stopped."""

    kind = "idle-motors"  # this only names its saved state; its findings are of the kind `data`
    saved = ("idle_from",)

    def __init__(self, sample: Sample, commands: list[Signal], stale_after: float) -> None:
        self.commands, self.stale_after = commands, stale_after
        self.z, self.vz, self.roll, self.pitch, self.r = sample.claim(
            ("z", "vz", "roll", "pitch", "r")
        )
        self.idle_from = math.nan

    def assess(self, assessment: Assessment) -> None:
        t, idle, running = assessment.t, 0, 0
        for command in self.commands:
            idle += self._is_idle(command, t)
            running += command.latest > _LEAST_HOVER
        is_borne = running >= _LEAST_RUNNING
        is_aloft = is_borne or self.z.latest > _ALL_HEIGHT
        if not (idle and is_aloft and assessment.is_working and self._is_steady()):
            self.idle_from = math.nan
        elif not self.idle_from <= t:
            self.idle_from = t
        elif t - self.idle_from >= (_SOME_SECONDS if is_borne else _ALL_SECONDS):
            self._report(assessment)

    def _is_idle(self, command: Signal, t: float) -> bool:
        return command.latest <= 0.0 and abs(t - command.given_at) <= self.stale_after

    def _is_steady(self) -> bool:
        """A signal that is not given is NaN, and so tells nothing against it."""
        return not (
            abs(self.roll.latest) > _MOST_TILT
            or abs(self.pitch.latest) > _MOST_TILT
            or abs(self.vz.latest) > _MOST_CLIMB
            or abs(self.r.latest) > _MOST_TURN
        )

    def _report(self, assessment: Assessment) -> None:
        for finding in assessment.findings:
            if finding.kind == "rotor" and finding.status is not OK:
                return
        names = []
        for command in self.commands:
            if self._is_idle(command, assessment.t):
                names.append(command.name)
        assessment.add(Finding("data", WARNING, f"{', '.join(names)} at 0 in a steady hover"))
