"""Whether a plant is at work. An autopilot may say so too early, or wrongly deny it."""

import math

from monitor.core.check import Check
from monitor.core.estimator import Estimator
from monitor.core.findings import CRITICAL, IDLE, WARNING, Assessment, Finding
from monitor.core.samples import Sample

ON_THE_GROUND = "on the ground"

# No vehicle on the ground sinks this fast (m/s), and one whose motors idle in the air soon does.
_FALLING_SPEED = 2.0
# For so many seconds after "landed", a fall still disproves it. Later, it is just being carried.
_DOUBT_SECONDS = 2.0
# "Airborne" comes with the first thrust, while the ground still bears weight and torque. The
# vehicle is clear once it has moved so many metres, or flown so many seconds.
_CLEAR_HEIGHT, _CLEAR_SECONDS = 0.5, 10.0
# A flip or a dive is over in fewer seconds than this.
_INVERTED_SECONDS = 3.0

_AT_REST = Finding("phase", IDLE, ON_THE_GROUND)
_FALLING = "falling, though it reports having landed"
_FALL_BEGUN, _FALL_CERTAIN = Finding("fall", WARNING, _FALLING), Finding("fall", CRITICAL, _FALLING)
_UPSIDE_DOWN = Finding("fall", CRITICAL, "upside down")


class Phase(Check):
    """Believes the samples' `airborne`. A stream that never says is always at work."""

    kind = "phase"
    signals = ("airborne",)

    def __init__(self, sample: Sample) -> None:
        self.airborne = sample.claim(self.signals, True)[0]

    def is_said_to_fly(self) -> bool:
        return self.airborne.latest != 0.0

    def observe(self, sample: Sample) -> None:
        sample.is_working = self.is_said_to_fly()

    def assess(self, assessment: Assessment) -> None:
        if not assessment.is_working:
            assessment.add(_AT_REST)


class Flight(Phase):
    """An aircraft's phase and its motion, for the other checks to read. Heights are positive up."""

    saved = ("flown_at", "rested_at", "ground", "falling_for", "inverted_for", "is_clear_of_ground")

    def __init__(self, sample: Sample, estimator: Estimator, fall_deadline: float) -> None:
        Phase.__init__(self, sample)
        self.ekf, self.fall_deadline = estimator.ekf, fall_deadline
        self.z, self.vz, self.roll, self.p = map(
            estimator.model.states.index, ("z", "vz", "roll", "p")
        )
        self.height = self.climb = 0.0  # m and m/s
        self.upright = 1.0  # the cosine of the tilt
        self.flown_at = self.rested_at = -math.inf
        self.ground = 0.0  # the height at which it last rested
        self.falling_for = self.inverted_for = 0.0  # seconds
        self.is_clear_of_ground = False

    def rate(self, axis: int) -> float:
        """In rad/s about forward, right or down."""
        return float(self.ekf.x[self.p + axis])

    def observe(self, sample: Sample) -> None:
        t, dt, is_said_to_fly = sample.t, sample.dt, self.is_said_to_fly()
        self.height, self.climb = self.ekf.x[self.z], self.ekf.x[self.vz]
        self.upright = math.cos(self.ekf.x[self.roll]) * math.cos(self.ekf.x[self.roll + 1])
        is_doubted = not is_said_to_fly and 0.0 <= t - self.flown_at <= _DOUBT_SECONDS
        is_falling = is_doubted and self.climb < -_FALLING_SPEED
        self.falling_for = self.falling_for + dt if is_falling else 0.0
        self.inverted_for = self.inverted_for + dt if self.upright < 0.0 and is_said_to_fly else 0.0
        sample.is_working = is_said_to_fly or is_falling
        if not sample.is_working:
            self.rested_at, self.ground, self.is_clear_of_ground = t, self.height, False
            return
        self.flown_at = t
        has_risen = abs(self.height - self.ground) > _CLEAR_HEIGHT
        if has_risen or not abs(t - self.rested_at) < _CLEAR_SECONDS:
            self.is_clear_of_ground = True

    def assess(self, assessment: Assessment) -> None:
        Phase.assess(self, assessment)
        if self.falling_for > 0.0:
            assessment.add(_FALL_CERTAIN if self.falling_for >= self.fall_deadline else _FALL_BEGUN)
        if self.inverted_for >= _INVERTED_SECONDS:
            assessment.add(_UPSIDE_DOWN)
