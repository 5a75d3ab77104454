"""A limit cycle: a regular swing, in the body rates or the motors, that no one has asked for."""

import math

from monitor.checks.motors import Motors
from monitor.checks.phase import Flight
from monitor.checks.settings import Oscillation
from monitor.checks.watch import Concern, Scale, Watch
from monitor.core.check import Index
from monitor.core.findings import Assessment
from monitor.core.grading import Grading
from monitor.core.numerics import difference
from monitor.core.samples import Sample, Signal

# A swing is measured from the signal's mean over this many seconds.
_MEAN_SECONDS = 1.0
# It is sustained after so many half cycles and so many seconds, each within a factor of the usual.
_SWINGS, _SUSTAINED_SECONDS, _REGULAR = 6, 3.0, 1.6
# Slower half cycles than this many seconds are manoeuvres. No pilot is as quick as the second, and
# with no setpoint to go by, all that is quicker than rocking counts.
_SLOWEST_SWING, _QUICKEST_PILOT = 1.5, 0.15
_MISSED = 0.7
# A gust sets a sound vehicle rocking slowly, so half cycles of over so many seconds count only if
# they sweep so many radians.
_ROCKING_SECONDS, _WIDE_SWEEP = 0.33, 0.5
# A swing of the motors' torque by this share of their thrust counts as one of 1 rad/s.
_TORQUE_PER_RATE = 0.5


class Cycle:
    """Times the half cycles of one signal about one axis."""

    saved = (
        *("mean", "side", "peak", "heard_at", "crossed_at", "half_period", "amplitude"),
        *("swings", "lasted", "low_angle", "high_angle", "low_aim", "high_aim"),
        *("low_miss", "high_miss", "sweep"),
    )

    def __init__(self, axis: str, angle: Signal, aim: Signal, least: float) -> None:
        """A swing under `least` is noise."""
        self.axis, self.angle, self.aim, self.least = axis, angle, aim, least
        self.mean = self.side = self.peak = self.half_period = self.amplitude = self.lasted = 0.0
        self.sweep = 0.0  # the radians that the angle moves in a half cycle
        self.heard_at = self.crossed_at = math.nan
        self.swings = 0  # regular half cycles in a row
        self._open()

    def _open(self) -> None:
        self.low_angle = self.low_aim = self.low_miss = math.inf
        self.high_angle = self.high_aim = self.high_miss = -math.inf

    def take(self, t: float, value: float) -> None:
        dt, self.heard_at = t - self.heard_at if t > self.heard_at else 0.0, t
        self.mean += dt / (_MEAN_SECONDS + dt) * (value - self.mean)
        value -= self.mean
        if abs(value) > self.least and value * self.side <= 0.0:
            self._cross(t)
            self.side = value
        elif not t - self.crossed_at < min(_SLOWEST_SWING, 2.0 * _REGULAR * self.half_period):
            self.swings, self.lasted = 0, 0.0
        self.peak = max(self.peak, abs(value))
        if t - self.crossed_at < _SLOWEST_SWING:
            self._follow_the_angle(t)

    def _follow_the_angle(self, t: float) -> None:
        angle = self.angle.latest
        self.low_angle, self.high_angle = min(self.low_angle, angle), max(self.high_angle, angle)
        if t - self.aim.given_at < 1.0:
            aim = self.aim.latest
            miss = difference(angle, aim, True)
            self.low_aim, self.high_aim = min(self.low_aim, aim), max(self.high_aim, aim)
            self.low_miss, self.high_miss = min(self.low_miss, miss), max(self.high_miss, miss)

    def _cross(self, t: float) -> None:
        half, self.crossed_at = t - self.crossed_at, t
        is_regular = self.half_period / _REGULAR <= half <= self.half_period * _REGULAR
        # A vehicle that follows a swinging setpoint misses it by well under its swing.
        asked, missed = self.high_aim - self.low_aim, self.high_miss - self.low_miss
        is_unasked = asked >= 0.0 and (missed > _MISSED * asked or asked < 0.2 * self.peak * half)
        is_unasked = is_unasked or half < (_QUICKEST_PILOT if asked >= 0.0 else _ROCKING_SECONDS)
        if is_regular and is_unasked and half < _SLOWEST_SWING:
            self.swings, self.lasted = self.swings + 1, self.lasted + half
        else:
            self.swings = min(self.swings, _SWINGS + 2) - 2 if self.swings > 2 else 0
            self.lasted = self.lasted if self.swings else 0.0
        gain = 1.0 / min(self.swings + 1.0, 4.0)
        if half < _SLOWEST_SWING:
            self.half_period += gain * (half - self.half_period)
            self.amplitude += gain * (self.peak - self.amplitude)
            self.sweep += gain * (min(max(self.high_angle - self.low_angle, 0.0), 3.0) - self.sweep)
        self.peak = 0.0
        self._open()

    def sustained(self) -> float:
        """The amplitude of a limit cycle, or 0."""
        is_rocking = self.half_period > _ROCKING_SECONDS and self.sweep < _WIDE_SWEEP
        has_lasted = self.swings >= _SWINGS and self.lasted >= _SUSTAINED_SECONDS
        return self.amplitude if has_lasted and not is_rocking else 0.0

    def frequency(self) -> float:
        """In Hz, or NaN for an alias: the angle then moves far less than its rate would have it."""
        expected = 2.0 * self.amplitude * self.half_period / math.pi
        return 0.5 / self.half_period if self.sweep > 0.3 * expected else math.nan


class OscillationCheck(Watch):
    def __init__(
        self,
        settings: Oscillation,
        sample: Sample,
        flight: Flight,
        motors: Motors | None,
        grading: Grading,
    ) -> None:
        self.flight, self.motors, self.scale = flight, motors, Scale(settings.rate)
        axes, self.rates = ("roll", "pitch", "yaw"), sample.claim(("p", "q", "r"))
        angles, aims = sample.claim(axes), sample.claim(f"{axis}_sp" for axis in axes)
        # The first three follow the rates, and the others the motors' torques.
        self.cycles = [
            Cycle(axis, angle, aim, 0.5 * settings.rate.good)
            for _ in range(2)
            for axis, angle, aim in zip(axes, angles, aims, strict=True)
        ]
        self.swinging = Concern("", 0.0)
        Watch.__init__(self, "oscillation", [self.swinging], [], grading, (*axes, "p", "q", "r"))
        self.frequency = Index("oscillation_frequency")
        self.indices = [*self.indices, self.frequency]
        self.saved += ("cycles", "told")
        self.told = ""  # what is said of the oscillation, which is fixed when it is first seen

    def feel(self, sample: Sample) -> None:
        for axis in range(3):
            if self.rates[axis].is_given:
                self.cycles[axis].take(sample.t, self.rates[axis].value)
        motors = self.motors
        if motors is None or not motors.is_new or motors.mixed_frame is None:
            return
        for axis in range(3):
            torque, total = 0.0, 1e-9
            for i in range(motors.count):
                torque += motors.mixer[i, axis + 1] * motors.thrusts[i]
                total += motors.thrusts[i]
            self.cycles[3 + axis].take(sample.t, torque / max(total, 0.4) / _TORQUE_PER_RATE)

    def assess(self, assessment: Assessment) -> None:
        worst, largest, is_heard = self.cycles[0], 0.0, False
        for place in range(len(self.cycles)):
            cycle = self.cycles[place]
            if abs(assessment.t - cycle.heard_at) < _SLOWEST_SWING:
                is_heard = True
                # The rates tell the frequency better, so the motors count only without them.
                counts = place < 3 or (largest < self.scale.good and self.flight.is_clear_of_ground)
                if counts and cycle.sustained() > largest:
                    worst, largest = cycle, cycle.sustained()
        if not is_heard:
            self.swinging.forget()
        else:
            severity = self.scale.severity(largest)
            self.swinging.feel(
                assessment.t, severity if self.flight.is_clear_of_ground else min(severity, 0.35)
            )
        self.frequency.value = worst.frequency() if largest else math.nan
        if largest and self.blamed < 0:
            hertz = self.frequency.value
            how = "faster than its samples show" if math.isnan(hertz) else f"at {hertz:.1f} Hz"
            self.told = f"{worst.axis} oscillates {how}"
        self.swinging.text = self.told
        Watch.assess(self, assessment)
