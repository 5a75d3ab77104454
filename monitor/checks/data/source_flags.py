"""The flags with which a source of samples, such as the MAVLink bridge, warns against them."""

from monitor.checks.context import Context
from monitor.checks.rotors.settings import RotorSettings
from monitor.core.blocks import Timer
from monitor.core.check import Check
from monitor.core.findings import STALE, WARNING, Assessment, Finding, Rank
from monitor.core.samples import Sample
from monitor.core.saving import fields

_PARAMETER_TIME = 10.0  # s within which an autopilot tells its parameters, even over a radio

_UNWATCHED = Finding(
    "data", WARNING, "parameters unknown, so the rotors are not watched", Rank.MISSING_DATA
)
_MIXED = Finding("data", STALE, "two vehicles share this system id")


class SourceFlagCheck(Check):
    """A flag is in every sample for as long as it holds. This comes before the motors are read."""

    checkpoint_key = "source"
    saved = fields(unknown_for="unknown_time")

    def __init__(self, context: Context) -> None:
        self.commands = context.estimator.inputs
        self.grades_rotors = context.settings(RotorSettings).enabled
        self.unknown, self.shared = context.sample.claim(("parameters_unknown", "shared_id"))
        self.unknown_time = Timer()

    def screen(self, sample: Sample) -> None:
        if self.unknown.given_at == sample.t and self.unknown.latest != 0.0:
            self.unknown_time.update(True, sample.dt)
            for command in self.commands:  # which motor each is, or if it is one, is a guess
                command.invalidate()
        else:
            self.unknown_time.reset()

    def assess(self, assessment: Assessment) -> None:
        if self.shared.given_at == assessment.t and self.shared.latest != 0.0:
            assessment.add(_MIXED)
        elif self.grades_rotors and self.unknown_time.elapsed >= _PARAMETER_TIME:
            assessment.add(_UNWATCHED)
