"""Whether a vehicle is in the air, which its autopilot may say too early or wrongly deny."""

import math
from typing import NamedTuple

import numpy as np

from monitor.core.aircraft.motion import PITCH, ROLL, VZ, Places, Z
from monitor.core.numerics import Array, Rows, float_fields, usable

# No vehicle on the ground sinks this fast, and one whose motors idle in the air soon does.
_FALLING_SPEED = 2.0
# How long after "landed" a fall still disproves it. Later, the vehicle is just being carried.
_DOUBT_SECONDS = 2.0
# "Airborne" comes with the first thrust, while the ground still bears weight and torque.
_CLEAR_HEIGHT, _CLEAR_SECONDS = 0.5, 10.0
# A flip or a dive is over sooner than this.
INVERTED_SECONDS = 3.0

_STATE = np.dtype(
    float_fields("reported", "flown_at", "falling", "inverted", "rested_at", "ground", "clear")
)


class FlightPhase(NamedTuple):
    state: Rows
    places: Places

    def follow(self, t: float, dt: float, reported: float, x: Array) -> bool:
        """Take a sample's `airborne`, and say whether the vehicle is to be graded."""
        state = self.state[0]
        if usable(reported):
            state["reported"] = reported != 0.0
        if not len(self.places):
            return bool(state["reported"])
        height, climb = x[self.places[Z]], x[self.places[VZ]]
        doubted = not state["reported"] and 0.0 <= t - state["flown_at"] <= _DOUBT_SECONDS
        falling = doubted and climb < -_FALLING_SPEED
        state["falling"] = state["falling"] + dt if falling else 0.0
        upright = math.cos(x[self.places[ROLL]]) * math.cos(x[self.places[PITCH]])
        state["inverted"] = state["inverted"] + dt if upright < 0.0 and state["reported"] else 0.0
        if not (state["reported"] or falling):
            state["rested_at"], state["ground"], state["clear"] = t, height, False
            return False
        state["flown_at"] = t
        risen = abs(height - state["ground"]) > _CLEAR_HEIGHT
        if risen or not abs(t - state["rested_at"]) < _CLEAR_SECONDS:
            state["clear"] = True
        return True


def make_phase(places: Places) -> FlightPhase:
    state = np.zeros(1, _STATE)
    state["reported"] = True  # a stream that never says is always at work
    state["flown_at"] = state["rested_at"] = -math.inf
    return FlightPhase(state, places)
