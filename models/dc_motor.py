"""A permanent-magnet DC motor that drives a viscous load.

L di/dt = v − R i − K ω        J dω/dt = K i − b ω
"""

from dataclasses import dataclass

import numpy as np

from .exponential import LinearMotion
from .kernel import Array, Kernel, KernelPlant, NonNegative, Positive


@dataclass(kw_only=True)
class DcMotor(KernelPlant):
    """The defaults are an example: it turns at 100 rad/s on 11 V and 1 A.

    A noise is a reading's standard deviation, and a drift is how far the state strays from the
    model in 1 s.
    """

    # `voltage` and `current` are the battery's signals, which a plant may watch as well.
    states = ("armature_current", "speed")
    inputs = ("armature_voltage",)
    # Those of the states and of the outputs, which `profust calibrate` estimates.
    noise_settings = (("current_drift", "speed_drift"), ("current_noise", "speed_noise"))

    resistance: Positive = 1.0  # Ω
    inductance: Positive = 0.02  # H
    torque_constant: Positive = 0.1  # N·m/A, which is also the back-EMF constant in V·s/rad
    inertia: Positive = 0.002  # kg·m²
    friction: NonNegative = 0.001  # N·m·s/rad
    current_noise: NonNegative = 0.02  # A
    speed_noise: NonNegative = 0.2  # rad/s
    current_drift: NonNegative = 0.05  # A
    speed_drift: NonNegative = 0.3  # rad/s

    def __post_init__(self) -> None:
        self.output_matrix = np.eye(2)
        self.measurement_noise = np.square([self.current_noise, self.speed_noise], dtype=float)
        storage = np.array([[self.inductance], [self.inertia]])
        coupling = self.torque_constant
        A = np.array([[-self.resistance, -coupling], [coupling, -self.friction]]) / storage
        B = np.array([[1.0], [0.0]]) / storage
        W = np.diag(np.square([self.current_drift, self.speed_drift], dtype=float))
        self._continuous = A, B, W
        self.initial_variance = np.array([1e4, 1e8])  # diffuse, so that the first readings decide

    def make_kernel(self, x: Array, u: Array, x_next: Array, F: Array, Q: Array) -> Kernel:
        return LinearMotion(*self._continuous, x, u, x_next, F, Q)
