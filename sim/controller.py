"""A hover controller for the paper's quadrotor, which the paper leaves unspecified."""

import math

import numpy as np

from models.kernel import Array
from models.quadrotor import PITCH, ROLL, VZ, YAW, P, Q, Quadrotor, R, Z

HOVER_HEIGHT = 10.0  # m

# Gains per unit of mass or inertia, for height, roll, pitch and yaw.
_PROPORTIONAL_GAIN = np.array([12.0, 45.0, 120.0, 40.0])  # 1/s²
_DERIVATIVE_GAIN = np.array([6.0, 12.0, 20.0, 10.0])  # 1/s
# The time constant of a complementary filter on pitch. With so high a gain, unfiltered noise would
# move the pitch by a fifth of its tolerance band.
_PITCH_SMOOTHING_SECONDS = 0.3  # s


class HoverController:
    """PD on the measured height and attitude, with optional integral action; x and y drift."""

    def __init__(self, vehicle: Quadrotor, integral_rate: float) -> None:
        self._inertias = np.array([vehicle.mass, *vehicle.inertia])
        self._weight = vehicle.mass * vehicle.gravity
        self._max_lift = vehicle.full_lift
        self._mixer = np.linalg.inv(vehicle.control_effectiveness())
        self._integral_rate = integral_rate
        self._integral = np.zeros(4)
        self._predicted_pitch = 0.0

    @property
    def state(self) -> Array:
        """The controller's state: the predicted pitch, then the four integrals."""
        return np.append(self._predicted_pitch, self._integral)

    @state.setter
    def state(self, values: Array) -> None:
        self._predicted_pitch, self._integral = float(values[0]), values[1:].copy()

    def lifts(self, measured: Array, dt: float) -> Array:
        """The four lifts, in newtons, to hold for the next `dt` seconds."""
        filter_gain = 1 - math.exp(-dt / _PITCH_SMOOTHING_SECONDS)
        pitch = self._predicted_pitch + filter_gain * (measured[PITCH] - self._predicted_pitch)
        self._predicted_pitch = pitch + measured[Q] * dt
        error = np.array([measured[Z] - HOVER_HEIGHT, measured[ROLL], pitch, measured[YAW]])
        self._integral += self._integral_rate * error * dt
        feedback = (
            _PROPORTIONAL_GAIN * (error + self._integral)
            + _DERIVATIVE_GAIN * measured[[VZ, P, Q, R]]
        )
        demand = -self._inertias * feedback
        demand[0] += self._weight
        lifts: Array = np.clip(self._mixer @ demand, 0.0, self._max_lift)
        return lifts
