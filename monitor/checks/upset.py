"""A vehicle that is turning over, or has done so."""

import math

from monitor.checks.phase import Flight
from monitor.core.check import Check
from monitor.core.findings import CRITICAL, WARNING, Assessment, Finding, Rank
from monitor.core.samples import Sample

# It is turning over if, in so many seconds at its present rate, it will pass PX4's limit of 60° and
# be so many radians beyond its setpoint. No controller stops a rotation sooner.
_STOPPING_SECONDS, _TILT_LIMIT, _OVERSHOOT = 0.15, math.pi / 3.0, 0.7
# A flip or a dive is over in fewer seconds than this.
_INVERTED_SECONDS = 3.0

_TURNING_OVER = Finding("tracking", WARNING, "turning over", Rank.SYMPTOM)
_UPSIDE_DOWN = Finding("fall", CRITICAL, "upside down", Rank.SYMPTOM)


class Upset(Check):
    kind = "fall"
    saved = ("inverted_for",)

    def __init__(self, sample: Sample, flight: Flight) -> None:
        self.flight = flight
        self.roll_aim, self.pitch_aim = sample.claim(("roll_sp", "pitch_sp"))
        self.inverted_for = 0.0  # seconds

    def observe(self, sample: Sample) -> None:
        is_inverted = self.flight.upright < 0.0 and self.flight.is_said_to_fly()
        self.inverted_for = self.inverted_for + sample.dt if is_inverted else 0.0

    def assess(self, assessment: Assessment) -> None:
        flight = self.flight
        if self.inverted_for >= _INVERTED_SECONDS:
            assessment.add(_UPSIDE_DOWN)
        elif 0.0 < flight.upright < 0.95 and assessment.t - self.roll_aim.given_at < 0.5:
            # The cosine of the tilt falls at this rate.
            sinking = -flight.right_up * flight.rate(0) + flight.nose_up * flight.rate(1)
            tilt = math.acos(flight.upright)
            tilt += _STOPPING_SECONDS * sinking / math.sin(tilt)
            aim = math.hypot(self.roll_aim.latest, self.pitch_aim.latest)
            if tilt > _TILT_LIMIT and tilt > aim + _OVERSHOOT and assessment.is_settled:
                assessment.add(_TURNING_OVER)
