"""The table `[sensors]`."""

import math

from monitor.core.settings import Positive, Table

# Each position and angle, with the signal that is its rate.
RATE_OF = {"x": "vx", "y": "vy", "z": "vz", "roll": "p", "pitch": "q", "yaw": "r"}


class SensorSettings(Table, frozen=True):
    diagnose: bool = True
    tolerance: dict[str, Positive] = {}
    jump_alarm: Positive = math.inf
    resets: tuple[str, ...] = ()
