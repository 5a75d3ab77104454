"""A multirotor's autopilot: cascaded P and PI loops, whose integrators compensate for a fault."""

import math

import numpy as np

from models.kernel import Array
from models.multirotor import PITCH, ROLL, VZ, YAW, P, Q, R, Z
from sim.controller import HOVER_HEIGHT
from sim.multirotor import GRAVITY, Multirotor

_CLIMB_RATE = 1.5  # m/s, in take-off and landing
_GROUND_SECONDS = 3.0  # s on the ground at each end of a flight
_TURN_SECONDS = 3.0  # s between steps in the attitude setpoints
_YAW_STEP = 0.8  # rad, between the two yaw setpoints
# Gains for height, roll, pitch and yaw.
_OUTER_GAIN = np.array([1.5, 6.0, 6.0, 2.5])  # 1/s: rate setpoint per unit of error
_RATE_GAIN = np.array([4.0, 16.0, 16.0, 6.0])  # 1/s: acceleration per unit of rate error
_RATE_INTEGRAL_GAIN = np.array([3.0, 30.0, 30.0, 6.0])  # 1/s²


def mission_setpoints(vehicle: Multirotor, t: float, duration: float) -> tuple[Array, bool]:
    """The setpoints of height, roll, pitch and yaw at `t`, and whether to be flying."""
    aloft = min(t, duration - t) - _GROUND_SECONDS if vehicle.take_off else math.inf
    setpoints = np.array([min(_CLIMB_RATE * (aloft - 0.5), HOVER_HEIGHT), 0.0, 0.0, 0.0])
    if vehicle.turns and setpoints[0] == HOVER_HEIGHT:
        leg = int(t / _TURN_SECONDS)
        setpoints[1:3] = vehicle.turns * np.array(
            [(0, 1, -1, 0, 0)[leg % 5], (0, -1, 0.5)[leg % 3]]
        )
        setpoints[3] = _YAW_STEP * (leg % 2)
    return setpoints, aloft > 0


class Autopilot:
    """An outer P loop on height and attitude, an inner PI loop on their rates, and a mixer.

    The mixer is the pseudo-inverse of the control effectiveness matrix.
    """

    def __init__(self, vehicle: Multirotor) -> None:
        self._expo, self._mass = vehicle.expo, vehicle.mass
        self._inertias = np.array([vehicle.mass, *vehicle.inertia])
        self._mixer = np.linalg.pinv(vehicle.effectiveness_matrix()) / vehicle.full_thrust
        self._integral = np.zeros(4)

    def commands(self, measured: Array, setpoints: Array, dt: float) -> Array:
        """Each motor's signal, from 0 to 1."""
        error = setpoints - measured[[Z, ROLL, PITCH, YAW]]
        error[1:] -= math.tau * np.round(error[1:] / math.tau)
        rate_error = _OUTER_GAIN * error - measured[[VZ, P, Q, R]]
        self._integral = np.clip(self._integral + _RATE_INTEGRAL_GAIN * rate_error * dt, -80, 80)
        demand = self._inertias * (_RATE_GAIN * rate_error + self._integral)
        tilt_cosine = max(math.cos(measured[ROLL]) * math.cos(measured[PITCH]), 0.5)
        demand[0] = (demand[0] + self._mass * GRAVITY) / tilt_cosine
        # Yaw has the lowest priority: it is scaled down until it saturates no motor.
        thrusts, yaw = self._mixer[:, :3] @ demand[:3], self._mixer[:, 3] * demand[3]
        yaw_headroom = np.where(yaw > 0, 1 - thrusts, thrusts) / np.maximum(np.abs(yaw), 1e-12)
        thrusts = np.clip(thrusts + yaw * min(max(yaw_headroom.min(), 0.0), 1.0), 0.0, 1.0)
        linear = 1 - self._expo  # inverts thrust = (1 − expo)·signal + expo·signal²
        signals: Array = (
            2 * thrusts / (linear + np.sqrt(linear**2 + 4 * self._expo * thrusts) + 1e-12)
        )
        return signals
