"""Allows for a tilt setpoint that is given in the frame of the heading's setpoint.

PX4, and ArduCopter from 3.4 on, hold the thrust's direction first and turn the nose after it. Until
the heading has caught up, the roll and pitch that they fly are those setpoints, turned by the error
in heading. Older firmware gives them in the vehicle's own frame, so either is on target.
"""

import math

from monitor.checks.context import Context
from monitor.core.check import Check
from monitor.core.clock import STALE_PERIODS
from monitor.core.numerics import difference
from monitor.core.samples import Sample
from monitor.core.setpoint import setpoint_shift


class TiltFrame(Check):
    def __init__(self, context: Context) -> None:
        sample, self.setpoint_hold = context.sample, context.stream.setpoint_hold
        self.yaw, self.yaw_sp, self.roll_sp, self.pitch_sp = sample.claim(
            ("yaw", "yaw_sp", "roll_sp", "pitch_sp")
        )
        self.roll_shift = setpoint_shift(sample, "roll")
        self.pitch_shift = setpoint_shift(sample, "pitch")

    def observe(self, sample: Sample) -> None:
        if self.yaw.is_given or self.roll_sp.is_given:
            # A heading that is no longer asked for turns nothing.
            hold = max(self.setpoint_hold, STALE_PERIODS * self.yaw_sp.period)
            is_in_force = not self.yaw_sp.was_null and sample.t - self.yaw_sp.given_at <= hold
            error = difference(self.yaw_sp.latest, self.yaw.latest, True) if is_in_force else 0.0
            sine, versine = math.sin(error), 1.0 - math.cos(error)
            roll, pitch = self.roll_sp.latest, self.pitch_sp.latest
            self.roll_shift.value = -roll * versine - pitch * sine
            self.pitch_shift.value = -pitch * versine + roll * sine
