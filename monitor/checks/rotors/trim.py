"""Finds a loss that came too slowly for the tests of change, or before the flight began.

A load that is off centre needs a tilting torque, and a twisted arm a yawing one. Only a weak rotor
needs both, and as much of the one as of the other.
"""

import math
from collections.abc import Sequence

import numpy as np

from monitor.checks.motors import Motors
from monitor.checks.rotors.balance import Balance
from monitor.core.numerics import Array

# The trim is averaged over this many seconds, and judged after the second time.
_MEAN_SECONDS, _FIRST_SECONDS = 10.0, 4.0
# A healthy vehicle's trim stays within these shares of its thrust, in tilt or else in yaw: of an
# even trim on a quad, of its own baseline, and of the trim with which this flight opened.
_FROM_EVEN, _FROM_BASELINE, _FROM_OPENING = 0.11, 0.06, 0.09
_OPENING_SECONDS = 15.0
# A weak rotor's tilt is within 25° of its arm, and its yaw within these multiples of its tilt.
_ALIGNED, _LEAST_YAW, _MOST_YAW = 0.9, 0.6, 1.6


class Trim:
    """Each array holds the roll, pitch and yaw torques over the lift, in places 1 to 3."""

    saved = ("mean", "opening", "seen_for")

    def __init__(self, baseline: Sequence[float], motors: Motors) -> None:
        self.motors, self.baseline = motors, np.array(baseline, dtype=float)
        self.mean, self.opening, self.healthy = np.zeros(4), np.zeros(4), np.zeros(4)
        self.forget()

    def forget(self) -> None:
        self.seen_for = 0.0
        self.rotor, self.share = -1, 0.0  # the weak one, and the share of all thrust that it lacks

    def follow(self, dt: float, balance: Balance, losses: Array) -> None:
        lift = max(balance.delivered(0, losses), 0.3)
        self.seen_for += dt
        for axis in range(1, 4):
            torque = balance.delivered(axis, losses) / lift
            self.mean[axis] += dt / min(self.seen_for, _MEAN_SECONDS) * (torque - self.mean[axis])
            if self.seen_for < _OPENING_SECONDS:
                self.opening[axis] = self.mean[axis]

    def find_weak_rotor(self) -> bool:
        """Set `rotor` and `share`, and `healthy` to the trim that the loss is measured from."""
        if self.seen_for < _FIRST_SECONDS:
            return False
        motors = self.motors
        has_baseline = len(self.baseline) == motors.count
        for axis in range(1, 4):
            torque = total = 0.0
            for i in range(motors.count if has_baseline else 0):
                torque += self.baseline[i] * motors.mixer[i, axis]
                total += self.baseline[i]
            self.healthy[axis] = torque / total if has_baseline else 0.0
        # More rotors average out each other's differences.
        from_even = _FROM_EVEN * math.sqrt(4.0 / motors.count)
        if self._departs(_FROM_BASELINE if has_baseline else from_even):
            return True
        for axis in range(1, 4):
            self.healthy[axis] = self.opening[axis]
        return self._departs(_FROM_OPENING)

    def _departs(self, least_share: float) -> bool:
        mixer, mean, healthy = self.motors.mixer, self.mean, self.healthy
        roll, pitch, yaw = mean[1] - healthy[1], mean[2] - healthy[2], mean[3] - healthy[3]
        self.rotor, most = -1, _ALIGNED * math.hypot(roll, pitch)
        for i in range(self.motors.count):
            towards, along = roll * mixer[i, 1] + pitch * mixer[i, 2], yaw * mixer[i, 3]
            is_alike = _LEAST_YAW * towards < along < _MOST_YAW * towards
            if towards > most and is_alike and min(towards, along) > least_share:
                self.rotor, self.share, most = i, towards, towards
        return self.rotor >= 0
