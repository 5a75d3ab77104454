"""What the source of the samples says against them, as the MAVLink bridge does."""

import math

from monitor.core.check import Check
from monitor.core.findings import STALE, WARNING, Assessment, Finding, Rank
from monitor.core.samples import Sample, Signal

# An autopilot tells its parameters within this many seconds, even over a radio.
_PARAMETER_SECONDS = 10.0


class SourceDoubts(Check):
    """A doubt is in every sample for as long as it lasts. It comes before the motors are read."""

    kind = "source"  # this only names its saved state; its findings are of the kind `data`
    saved = ("unknown_for",)

    def __init__(self, sample: Sample, commands: list[Signal], grades_rotors: bool) -> None:
        self.commands, self.grades_rotors = commands, grades_rotors
        self.unknown, self.shared = sample.claim(("parameters_unknown", "shared_id"))
        self.unknown_for = 0.0  # seconds
        self.is_shared = False
        self.unwatched = Finding(
            "data", WARNING, "parameters unknown, so the rotors are not watched", Rank.MISSING_DATA
        )
        self.mixed = Finding("data", STALE, "two vehicles share this system id")

    def screen(self, sample: Sample) -> None:
        self.is_shared = self.shared.given_at == sample.t and self.shared.latest != 0.0
        if self.unknown.given_at != sample.t or self.unknown.latest == 0.0:
            self.unknown_for = 0.0
            return
        self.unknown_for += sample.dt
        for command in self.commands:  # which motor each is, or if it is one, is a guess
            command.withhold()
            command.latest = command.given_at = math.nan

    def assess(self, assessment: Assessment) -> None:
        if self.is_shared:
            assessment.add(self.mixed)
        elif self.grades_rotors and self.unknown_for >= _PARAMETER_SECONDS:
            assessment.add(self.unwatched)
