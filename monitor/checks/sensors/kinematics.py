"""Finds biased sensors by analytical redundancy, with a relation that no rotor fault can upset.

Each position or angle is the integral of its rate. The residual is the reading less that integral.
If it jumps, the sensor of the position or angle has a bias; if it ramps, that of the rate has.
"""

import math

from monitor.checks.sensors.channel import Channel
from monitor.checks.sensors.settings import RATE_OF, SensorSettings
from monitor.core.blocks import blend
from monitor.core.numerics import difference, usable
from monitor.core.saving import fields

_LONGEST_PERIOD = 0.15  # s between readings; a slower rate cannot be integrated
_TIME_CONSTANT = 1.0  # s of the complementary filter that draws the integral to the readings
_RESIDUAL_GAIN = 0.3  # the weight of each residual in their mean
_CONFIRM_READINGS = 3  # in a row that must exceed the tolerance
_RAMP_ALARM_TIME = 3.0  # s for which a rate's bias is reported; it shows again every second or two
_STEEPEST_PITCH = 1.0  # rad; beyond it, the Euler angles near their singularity


class KinematicTest:
    """Of one position or angle, its `level`, and the `rate` of that."""

    saved = fields(
        *("speed", "speed_before", "jump", "jumped_at", "integration_error", "interval"),
        reference="integral",
        drift="mean_residual",
        strikes="exceedances",
        first_miss="first_residual",
    )

    # Released checkpoints have this, which `integration_error` makes up for within a second.
    dropped = ("slack",)

    def __init__(
        self, name: str, channels: dict[str, Channel], noise: float, settings: SensorSettings
    ) -> None:
        """`noise` is the standard deviation that the plant expects of the level's sensor."""
        self.level, self.rate = channels[name], channels[RATE_OF[name]]
        self.roll, self.pitch, self.q, self.r = [
            channels[key] for key in ("roll", "pitch", "q", "r")
        ]
        self.is_angle = name in ("roll", "pitch", "yaw")
        self.tolerance = max(settings.tolerance[name], 4.0 * noise)
        self.level.tolerance = self.tolerance
        self.may_reset, self.jump_alarm = name in settings.resets, settings.jump_alarm
        self.speed = self.speed_before = 0.0  # the level's last two different speeds
        self.integration_error = 0.0  # of late, which widens the tolerance
        self.interval = 0.0  # s between the rate's last two readings
        self.mean_residual = 0.0
        self.exceedances = 0  # in a row, of which the first was `first_residual`
        self.first_residual = self.jump = 0.0
        self.reset()

    def reset(self) -> None:
        self.integral = math.nan
        self.jumped_at = -math.inf  # when the last residual was confirmed, which was `jump`

    def integrate(self, t: float, dt: float) -> None:
        speed = self._speed(t)
        self.integral += speed * dt if dt <= _LONGEST_PERIOD else math.nan
        # A rate is held until the next, which errs by half of its change over that time.
        change = abs(speed - self.speed) if usable(speed - self.speed) else 0.0
        self.integration_error *= math.exp(-dt / _TIME_CONSTANT)
        self.integration_error += 0.5 * change * max(self.level.period, self.interval)
        if self.rate.signal.is_given:
            self.interval = self.rate.silence + dt
        spike = abs(self.speed - self.speed_before)
        if spike * dt > self.tolerance / 2 and abs(speed - self.speed_before) < 0.2 * spike:
            self.integral, self.integration_error = math.nan, 0.0  # one outlier is no bias
        if speed != self.speed:
            self.speed_before, self.speed = self.speed, speed

    def test(self, t: float) -> None:
        """Test a new reading of the level."""
        level, rate = self.level, self.rate
        period = max(level.period, rate.period, rate.silence)
        residual = difference(level.value, self.integral, self.is_angle)
        is_testable = not math.isnan(residual) and period <= _LONGEST_PERIOD
        if not (is_testable and level.is_established()) or level.is_frozen or rate.is_frozen:
            self._restart()
            return
        if level.repeats and not rate.repeats > level.repeats and not abs(residual) <= level.motion:
            level.motion = abs(residual)
        is_held = level.repeats > 0 or rate.repeats > 0
        if abs(residual) <= self.tolerance + self.integration_error or is_held:
            self.integral += residual * min(level.period / _TIME_CONSTANT, 1.0)
            self.mean_residual = blend(self.mean_residual, residual, _RESIDUAL_GAIN)
            self.exceedances = 0
            return
        if self.exceedances == 0 or residual * self.first_residual < 0.0:
            self.exceedances, self.first_residual = 0, residual
        self.exceedances += 1
        if self.exceedances >= _CONFIRM_READINGS:
            self._isolate(t, residual)
            self._restart()

    def _restart(self) -> None:
        self.integral, self.exceedances, self.mean_residual = self.level.value, 0, 0.0

    def _isolate(self, t: float, residual: float) -> None:
        level, size = self.level, abs(residual)
        is_repeated = t - self.jumped_at < _RAMP_ALARM_TIME and residual * self.jump > 0.0
        is_jump = abs(self.mean_residual) < 0.4 * size and abs(self.first_residual) > 0.6 * size
        if is_repeated and not self.may_reset:  # the jump before was this ramp's beginning
            level.bias, level.biased_until, is_jump = 0.0, -math.inf, False
        if not is_jump:
            self.rate.biased_until = t + _RAMP_ALARM_TIME
        elif not self.may_reset:
            level.bias += residual
            level.biased_until = t + self.jump_alarm
            if abs(level.bias) < max(self.tolerance, 0.25 * size):  # it has jumped back
                level.bias, level.biased_until = 0.0, -math.inf
        self.jump, self.jumped_at = residual, t

    def _speed(self, t: float) -> float:
        """How fast the level moves by the latest readings, or NaN if one of those is suspect."""
        if not self.is_angle:
            return self.rate.value
        if not abs(self.pitch.value) < _STEEPEST_PITCH:
            return math.nan
        if self._is_suspect(self.q, t) or self._is_suspect(self.r, t):
            return math.nan
        sin_roll, cos_roll = math.sin(self.roll.value), math.cos(self.roll.value)
        if self.level is self.pitch:
            return self.q.value * cos_roll - self.r.value * sin_roll
        turning = self.r.value * cos_roll + self.q.value * sin_roll
        if self.level is self.roll:
            return self.rate.value + math.tan(self.pitch.value) * turning
        return turning / math.cos(self.pitch.value)

    def _is_suspect(self, other: Channel, t: float) -> bool:
        return other is not self.rate and (
            other.is_frozen or other.biased_until > t or other.silence > _LONGEST_PERIOD
        )
