"""Finds motor commands that cannot be true: at 0, on a vehicle that hovers steadily."""

from monitor.checks.context import Context
from monitor.core.blocks import Stopwatch
from monitor.core.check import Check
from monitor.core.findings import OK, WARNING, Assessment, Finding
from monitor.core.saving import fields

# A hover is steady within these.
_MOST_TILT = 0.5  # rad
_MOST_CLIMB = 1.0  # m/s
_MOST_YAW_RATE = 1.0  # rad/s
_IDLE_TIME = 3.0  # s; no manoeuvre holds a motor at 0 for so long
_RUNNING_COMMAND = 0.2  # a motor idles under this, which is above ArduPilot's default MOT_SPIN_MIN
# With fewer motors running it may just have landed, while its controller pushes against the ground.
_LEAST_RUNNING = 3
_ALL_IDLE_TIME = 10.0  # s that it then takes
_ALL_IDLE_HEIGHT = 2.0  # m at which it must then be


class IdleMotorCheck(Check):
    """It comes after the rotors' check, since a lost rotor has its opposite stopped."""

    checkpoint_key = "idle-motors"
    saved = fields(idle_from="stopwatch")

    def __init__(self, context: Context) -> None:
        self.commands, self.stale_after = context.estimator.inputs, context.stream.stale_after
        self.z, self.vz, self.roll, self.pitch, self.r = context.sample.claim(
            ("z", "vz", "roll", "pitch", "r")
        )
        self.stopwatch = Stopwatch()

    def assess(self, assessment: Assessment) -> None:
        t = assessment.t
        idle = [
            each.name
            for each in self.commands
            if each.latest <= 0.0 and abs(t - each.given_at) <= self.stale_after
        ]
        if not (idle and assessment.is_working and self._is_steady()):
            self.stopwatch.update(False, t)
            return
        is_powered = sum(each.latest > _RUNNING_COMMAND for each in self.commands) >= _LEAST_RUNNING
        elapsed = self.stopwatch.update(is_powered or self.z.latest > _ALL_IDLE_HEIGHT, t)
        is_explained = any(
            each.kind == "rotor" and each.status != OK for each in assessment.findings
        )
        if elapsed >= (_IDLE_TIME if is_powered else _ALL_IDLE_TIME) and not is_explained:
            assessment.add(Finding("data", WARNING, f"{', '.join(idle)} at 0 in a steady hover"))

    def _is_steady(self) -> bool:
        """A signal that is not given is NaN, and so tells nothing against it."""
        return not (
            abs(self.roll.latest) > _MOST_TILT
            or abs(self.pitch.latest) > _MOST_TILT
            or abs(self.vz.latest) > _MOST_CLIMB
            or abs(self.r.latest) > _MOST_YAW_RATE
        )
