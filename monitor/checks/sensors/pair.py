"""Finds biased sensors, by a model that no rotor fault can upset: kinematics.

Whatever the rotors do, each level (a position or an angle) is the integral of its rate. So if the
two part suddenly, the level's sensor has jumped; if they part steadily, the rate's has a bias.
"""

import math

from monitor.checks.sensors.channel import Channel
from monitor.checks.settings import RATE_OF, Sensors
from monitor.core.numerics import difference, usable

# Rates that are sampled more than this many seconds apart cannot be integrated.
_SLOWEST_INTERVAL = 0.15
# The integral is drawn back to the level over this many seconds.
_REFERENCE_SECONDS = 1.0
# So many readings in a row must miss before the miss is believed.
_CONFIRM = 3
# A drift shows again every second or two, so its alarm lasts this many seconds.
_DRIFT_ALARM_SECONDS = 3.0


class Pair:
    """A level and its rate."""

    saved = (
        *("reference", "slack", "speed", "speed_before", "drift"),
        *("strikes", "first_miss", "jump", "jumped_at"),
    )

    def __init__(
        self, name: str, channels: dict[str, Channel], noise: float, settings: Sensors
    ) -> None:
        """`noise` is the standard deviation that the plant expects of the level's sensor."""
        self.level, self.rate = channels[name], channels[RATE_OF[name]]
        self.roll, self.pitch, self.q, self.r = [
            channels[key] for key in ("roll", "pitch", "q", "r")
        ]
        self.is_angle = name in ("roll", "pitch", "yaw")
        self.tolerance = max(settings.tolerance[name], 4.0 * noise)
        self.may_reset, self.jump_alarm = name in settings.resets, settings.jump_alarm
        self.speed = self.speed_before = 0.0  # the level's last two different speeds
        self.slack = 0.0  # how much the speed has changed lately, which widens the tolerance
        self.drift = 0.0  # the recent mean miss
        self.strikes = 0  # misses in a row, of which the first was `first_miss`
        self.first_miss = self.jump = 0.0
        self.forget()

    def forget(self) -> None:
        self.reference = math.nan  # where the level should be, by its rate
        self.jumped_at = -math.inf  # the time of the last miss that was believed, which was `jump`

    def integrate(self, t: float, dt: float) -> None:
        speed = self._speed(t)
        self.reference += speed * dt if dt <= _SLOWEST_INTERVAL else math.nan
        # Between two readings the rate may have been anywhere between them, or nearly.
        turned = abs(speed - self.speed) if usable(speed - self.speed) else 0.0
        self.slack = self.slack * math.exp(-dt / _REFERENCE_SECONDS) + turned * 0.25
        spike = abs(self.speed - self.speed_before)
        if spike * dt > self.tolerance / 2 and abs(speed - self.speed_before) < 0.2 * spike:
            self.reference, self.slack = math.nan, 0.0  # one wild reading is no bias
        if speed != self.speed:
            self.speed_before, self.speed = self.speed, speed

    def compare(self, t: float) -> None:
        """Judge a new reading of the level."""
        level, rate = self.level, self.rate
        interval = max(level.interval, rate.interval, rate.silence)
        miss = difference(level.value, self.reference, self.is_angle)
        has_grounds = not math.isnan(miss) and interval <= _SLOWEST_INTERVAL
        if not (has_grounds and level.is_established()) or level.is_frozen or rate.is_frozen:
            self._start_anew()
            return
        if abs(miss) <= self.tolerance + self.slack * interval or level.repeats or rate.repeats:
            self.reference += miss * min(level.interval / _REFERENCE_SECONDS, 1.0)
            self.drift += 0.3 * (miss - self.drift)
            self.strikes = 0
            return
        if self.strikes == 0 or miss * self.first_miss < 0.0:
            self.strikes, self.first_miss = 0, miss
        self.strikes += 1
        if self.strikes >= _CONFIRM:
            self._blame(t, miss)
            self._start_anew()

    def _start_anew(self) -> None:
        self.reference, self.strikes, self.drift = self.level.value, 0, 0.0

    def _blame(self, t: float, miss: float) -> None:
        level = self.level
        is_repeated = t - self.jumped_at < _DRIFT_ALARM_SECONDS and miss * self.jump > 0.0
        is_sudden = abs(self.drift) < 0.4 * abs(miss) and abs(self.first_miss) > 0.6 * abs(miss)
        if is_repeated and not self.may_reset:  # the jump before was this drift's beginning
            level.shift, level.biased_until, is_sudden = 0.0, -math.inf, False
        if not is_sudden:
            self.rate.biased_until = t + _DRIFT_ALARM_SECONDS
        elif not self.may_reset:
            level.shift += miss
            level.biased_until = t + self.jump_alarm
            if abs(level.shift) < max(self.tolerance, 0.25 * abs(miss)):  # it has jumped back
                level.shift, level.biased_until = 0.0, -math.inf
        self.jump, self.jumped_at = miss, t

    def _speed(self, t: float) -> float:
        """How fast the level moves by the latest readings, or NaN if one of those is in doubt."""
        if not self.is_angle:
            return self.rate.value
        if not abs(self.pitch.value) < 1.0:  # it nears the pole of the Euler angles
            return math.nan
        if self._is_doubtful(self.q, t) or self._is_doubtful(self.r, t):
            return math.nan
        sin_roll, cos_roll = math.sin(self.roll.value), math.cos(self.roll.value)
        if self.level is self.pitch:
            return self.q.value * cos_roll - self.r.value * sin_roll
        turning = self.r.value * cos_roll + self.q.value * sin_roll
        if self.level is self.roll:
            return self.rate.value + math.tan(self.pitch.value) * turning
        return turning / math.cos(self.pitch.value)

    def _is_doubtful(self, other: Channel, t: float) -> bool:
        return other is not self.rate and (
            other.is_frozen or other.biased_until > t or other.silence > _SLOWEST_INTERVAL
        )
