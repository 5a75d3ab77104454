"""A hover controller for the paper's quadrotor, which the paper leaves unspecified."""

import math

import numpy as np

from models.kernel import Array
from models.quadrotor import PITCH, ROLL, VZ, YAW, P, Q, Quadrotor, R, Z

HOVER_HEIGHT = 10.0

# Per unit of mass or inertia, for height, roll, pitch and yaw.
_STIFFNESS = np.array([12.0, 45.0, 120.0, 40.0])
_DAMPING = np.array([6.0, 12.0, 20.0, 10.0])
# Pitch goes through a complementary filter: raw readings in so stiff a loop would shake the
# vehicle by a fifth of its band.
_PITCH_SMOOTHING_SECONDS = 0.3


class HoverController:
    """PD on the measured height and attitude, with optional integral action; x and y drift."""

    def __init__(self, vehicle: Quadrotor, integral_rate: float) -> None:
        self._inertias = np.array([vehicle.mass, *vehicle.inertia])
        self._weight = vehicle.mass * vehicle.gravity
        self._max_lift = vehicle.full_lift
        self._mixer = np.linalg.inv(vehicle.control_effectiveness())
        self._integral_rate = integral_rate
        self._integral = np.zeros(4)
        self._expected_pitch = 0.0

    @property
    def memory(self) -> Array:
        """What it carries from step to step: the expected pitch, then the four integrals."""
        return np.append(self._expected_pitch, self._integral)

    @memory.setter
    def memory(self, values: Array) -> None:
        self._expected_pitch, self._integral = float(values[0]), values[1:].copy()

    def lifts(self, measured: Array, dt: float) -> Array:
        """The four lifts to hold for the next `dt` seconds."""
        trust = 1 - math.exp(-dt / _PITCH_SMOOTHING_SECONDS)
        pitch = self._expected_pitch + trust * (measured[PITCH] - self._expected_pitch)
        self._expected_pitch = pitch + measured[Q] * dt
        error = np.array([measured[Z] - HOVER_HEIGHT, measured[ROLL], pitch, measured[YAW]])
        self._integral += self._integral_rate * error * dt
        pull = _STIFFNESS * (error + self._integral) + _DAMPING * measured[[VZ, P, Q, R]]
        demand = -self._inertias * pull
        demand[0] += self._weight
        lifts: Array = np.clip(self._mixer @ demand, 0.0, self._max_lift)
        return lifts
