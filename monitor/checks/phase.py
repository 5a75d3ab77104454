"""Whether a plant is at work. An autopilot may say so too early, or wrongly deny it."""

import math

from monitor.core.check import Check
from monitor.core.estimator import Estimator
from monitor.core.findings import CRITICAL, IDLE, WARNING, Assessment, Finding
from monitor.core.samples import Sample
from monitor.core.tracking import Tracking

ON_THE_GROUND = "on the ground"

# No vehicle on the ground sinks this fast (m/s), and one whose motors idle in the air soon does.
_FALLING_SPEED = 2.0
# High above its take-off, it falls as soon as it has gained this many m/s downwards.
_DROP = 1.0
# For so many seconds after "landed", a fall still disproves it. Later, it is just being carried.
_DOUBT_SECONDS = 2.0
# "Airborne" comes with the first thrust, while the ground or a tether still bears weight and
# torque. The vehicle is clear once it has risen so many metres, by its height and by its climb.
_CLEAR_HEIGHT, _WELL_CLEAR_HEIGHT = 0.5, 2.0
# One that never rises so far is clear once it has swayed on its rotors for so many seconds, at
# more than so many rad/s, with none of them idle.
_HOVER_SECONDS, _SWAY = 10.0, 0.02
# A stream that says "airborne" within so many seconds of its start began in the air.
_OPENING_SECONDS = 1.0
# ArduPilot idles its motors at this signal, and PX4 lower.
_IDLE_SIGNAL = 0.16
_TIPPED, _LEVEL = 0.7, 0.98  # the cosines of 45° and 11°

_AT_REST = Finding("phase", IDLE, ON_THE_GROUND)
_FALLING = "falling after a false landing, with its motors idled"
_FALL_BEGUN, _FALL_CERTAIN = Finding("fall", WARNING, _FALLING), Finding("fall", CRITICAL, _FALLING)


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

    saved = (
        *("rested_for", "ground", "risen", "hovered_for", "is_clear_of_ground"),
        *("was_said_to_fly", "landed_at", "landed_climb", "falling_for"),
        *("upright", "nose_up", "right_up"),
    )

    def __init__(
        self, sample: Sample, estimator: Estimator, tracking: Tracking, fall_deadline: float
    ) -> None:
        Phase.__init__(self, sample)
        self.tracking, self.commands = tracking, estimator.inputs
        self.aloft = [each for each in tracking.variables if each.gauge.name in ("z", "yaw")]
        self.leaning = [each for each in tracking.variables if each.gauge.name in ("roll", "pitch")]
        self.z_signal, self.vz_signal, self.roll_signal, self.pitch_signal = sample.claim(
            ("z", "vz", "roll", "pitch")
        )
        self.ekf, self.fall_deadline = estimator.ekf, fall_deadline
        self.z, self.vz, self.roll, self.p = map(
            estimator.model.states.index, ("z", "vz", "roll", "p")
        )
        self.height = self.climb = 0.0  # m and m/s
        self.upright = 1.0  # the cosine of the tilt
        self.nose_up = self.right_up = 0.0  # the upward parts of the forward and right axes
        self.knows_climb = False
        self.was_said_to_fly = False
        self.landed_at = self.landed_climb = -math.inf  # the climb counts only if it was high up
        self.rested_for = self.hovered_for = 0.0  # seconds
        self.ground = self.risen = 0.0  # the height at which it last rested, and the climb since
        self.falling_for = 0.0  # seconds
        self.is_clear_of_ground = False

    def rate(self, axis: int) -> float:
        """In rad/s about forward, right or down."""
        return float(self.ekf.x[self.p + axis])

    def observe(self, sample: Sample) -> None:
        t, dt, is_said_to_fly = sample.t, sample.dt, self.is_said_to_fly()
        self.height, self.climb = self.ekf.x[self.z], self.ekf.x[self.vz]
        self.knows_climb = not (
            math.isnan(self.z_signal.given_at) and math.isnan(self.vz_signal.given_at)
        )
        if self.roll_signal.is_given or self.pitch_signal.is_given:
            self._lean()
        is_falling = self._falls_after_landing(t, is_said_to_fly)
        self.falling_for = self.falling_for + dt if is_falling else 0.0
        sample.is_working = is_said_to_fly or is_falling
        if not sample.is_working:
            self.rested_for += dt
            self.touch_down()
        else:
            self.is_clear_of_ground = self.is_clear_of_ground or self._has_lifted_off(dt)
        # The ground keeps a vehicle from its setpoints, but does not excuse its tipping over.
        self.tracking.is_lenient = not self.is_clear_of_ground and self.upright > _TIPPED
        for variable in self.aloft:
            variable.is_excused = not self.is_clear_of_ground
        # One that stands level at the height of its take-off has landed, whatever it aims for.
        is_standing = self.upright > _LEVEL and abs(self.climb) < 0.5 and not self.is_well_clear()
        for variable in self.leaning:
            variable.is_excused = is_standing

    def _falls_after_landing(self, t: float, is_said_to_fly: bool) -> bool:
        """An autopilot idles its motors when it lands, even if it takes that back at once."""
        if self.was_said_to_fly and not is_said_to_fly:
            self.landed_at, self.landed_climb = t, self.climb if self.is_well_clear() else -math.inf
        self.was_said_to_fly = is_said_to_fly
        if self.falling_for > 0.0 and self.climb < -_FALLING_SPEED:
            return True
        is_dropping = self.climb < -_FALLING_SPEED or self.climb < self.landed_climb - _DROP
        return is_dropping and 0.0 <= t - self.landed_at <= _DOUBT_SECONDS

    def is_well_clear(self) -> bool:
        """Whether it is higher than a barometer's error in its own downwash could make it seem."""
        return self.rested_for < _OPENING_SECONDS or self.height - self.ground > _WELL_CLEAR_HEIGHT

    def touch_down(self) -> None:
        """It rests on something, whatever its autopilot believes."""
        self.ground, self.risen, self.hovered_for = self.height, 0.0, 0.0
        if self.is_clear_of_ground:
            self.rested_for, self.is_clear_of_ground = _OPENING_SECONDS, False

    def _lean(self) -> None:
        """An angle that has never been measured counts as level."""
        roll = 0.0 if math.isnan(self.roll_signal.given_at) else self.ekf.x[self.roll]
        pitch = 0.0 if math.isnan(self.pitch_signal.given_at) else self.ekf.x[self.roll + 1]
        level = math.cos(pitch)
        self.upright, self.nose_up = math.cos(roll) * level, math.sin(pitch)
        self.right_up = -math.sin(roll) * level

    def _has_lifted_off(self, dt: float) -> bool:
        if self.rested_for < _OPENING_SECONDS:
            return True
        self.ground, self.risen = min(self.ground, self.height), self.risen + self.climb * dt
        self.risen = max(self.risen, 0.0) if self.climb > -_FALLING_SPEED else math.inf
        for command in self.commands:
            if command.is_given and command.value <= _IDLE_SIGNAL:
                self.hovered_for = 0.0
        if math.hypot(self.rate(0), self.rate(1)) > _SWAY or not self.knows_climb:
            self.hovered_for += dt
        has_risen = self.height - self.ground > _CLEAR_HEIGHT and self.risen > _CLEAR_HEIGHT
        return has_risen or math.isinf(self.risen) or self.hovered_for >= _HOVER_SECONDS

    def assess(self, assessment: Assessment) -> None:
        Phase.assess(self, assessment)
        if self.falling_for > 0.0:
            assessment.add(_FALL_CERTAIN if self.falling_for >= self.fall_deadline else _FALL_BEGUN)
