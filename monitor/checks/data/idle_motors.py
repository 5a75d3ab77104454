"""Finds motor commands that cannot be true: at 0, on a vehicle that hovers steadily."""

from monitor.checks.constants import IDLE_COMMAND, TIMEOUT, WELL_CLEAR_HEIGHT
from monitor.checks.context import Context
from monitor.checks.phase import FlightPhase
from monitor.core.blocks import Stopwatch
from monitor.core.check import Check
from monitor.core.findings import OK, WARNING, Assessment, Finding
from monitor.core.saving import fields

_MOST_YAW_RATE = 1.0  # rad/s; one that spins faster has given up yaw, and stops motors to do so
# With fewer motors running it may just have landed, while its controller pushes against the ground.
_LEAST_RUNNING = 3
_ALL_IDLE_TIME = 10.0  # s that it then takes


class IdleMotorCheck(Check):
    """It comes after the rotors' check, since a lost rotor has its opposite stopped."""

    checkpoint_key = "idle-motors"
    saved = fields(idle_from="stopwatch")

    def __init__(self, context: Context) -> None:
        self.commands, self.stale_after = context.estimator.inputs, context.stream.stale_after
        self.flight, (self.z, self.r) = context.get(FlightPhase), context.sample.claim(("z", "r"))
        self.stopwatch = Stopwatch()

    def assess(self, assessment: Assessment) -> None:
        t = assessment.t
        idle = [
            each.name
            for each in self.commands
            if each.latest <= 0.0 and abs(t - each.given_at) <= self.stale_after
        ]
        is_steady = self.flight.is_still() and not abs(self.r.latest) > _MOST_YAW_RATE
        if not (idle and assessment.is_working and is_steady):
            self.stopwatch.update(False, t)
            return
        is_powered = sum(each.latest > IDLE_COMMAND for each in self.commands) >= _LEAST_RUNNING
        elapsed = self.stopwatch.update(is_powered or self.z.latest > WELL_CLEAR_HEIGHT, t)
        is_explained = any(
            each.kind == "rotor" and each.status != OK for each in assessment.findings
        )
        if elapsed >= (TIMEOUT if is_powered else _ALL_IDLE_TIME) and not is_explained:
            assessment.add(Finding("data", WARNING, f"{', '.join(idle)} at 0 in a steady hover"))
