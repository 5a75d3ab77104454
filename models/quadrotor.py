"""The quadrotor of Zhao, Quan and Cai: eq. 20-22, stepped by Euler's method, with Table 3."""

from dataclasses import dataclass

import numpy as np

from .kernel import Array, Kernel, KernelPlant, NonNegative, Positive
from .motion import QuadrotorMotion

X, Y, Z, VX, VY, VZ, ROLL, PITCH, YAW, P, Q, R = range(12)
PAPER_STEP = 0.1


@dataclass(kw_only=True)
class Quadrotor(KernelPlant):
    """Twelve measured states driven by four lifts in newtons; z points up.

    `process_variance` is the paper's Q_w: what each velocity and body rate gains in 0.1 s. With
    `estimate_rotors`, the four η of eq. 22 are states too, each gaining `eta_variance` in 0.1 s.
    """

    has_fixed_sparsity = True

    mass: Positive = 1.535
    inertia: tuple[Positive, Positive, Positive] = (0.0411, 0.0478, 0.0599)
    gravity: Positive = 9.8
    arm: Positive = 0.28
    torque_ratio: Positive = 1.0
    process_variance: NonNegative = 5e-5
    measurement_variance: NonNegative = 5e-5
    max_lift: Positive | None = None
    estimate_rotors: bool = True
    eta_variance: NonNegative = 1e-5

    def __post_init__(self) -> None:
        self.outputs = ("x", "y", "z", "vx", "vy", "vz", "roll", "pitch", "yaw", "p", "q", "r")
        rotors = 4 if self.estimate_rotors else 0
        self.states = (*self.outputs, *(f"eta{number + 1}" for number in range(rotors)))
        self.inputs = ("lift1", "lift2", "lift3", "lift4")
        self.angles = ("roll", "pitch", "yaw")
        self.output_matrix = np.eye(12, 12 + rotors)
        self.measurement_noise = np.full(12, self.measurement_variance)
        self.initial_state = np.array([0.0] * 12 + [1.0] * rotors)
        self.initial_variance = np.array([1.0] * 12 + [0.02**2] * rotors)
        self.initial_input = np.full(4, self.mass * self.gravity / 4)
        self.max_step = PAPER_STEP

    def make_kernel(self, x: Array, u: Array, x_next: Array, F: Array, Q: Array) -> Kernel:
        return QuadrotorMotion(
            self.states,
            *(x, u, x_next, F, Q),
            mass=self.mass,
            gravity=self.gravity,
            inertia=self.inertia,
            arm=self.arm,
            torque_ratio=self.torque_ratio,
            speed_intensity=self.process_variance / PAPER_STEP,
            rotor_intensity=self.eta_variance / PAPER_STEP,
        )

    @property
    def full_lift(self) -> float:
        """One rotor's most; unless it is given, enough to carry the vehicle alone."""
        return self.max_lift or self.mass * self.gravity

    def control_effectiveness(self) -> Array:
        """Eq. 22 with healthy rotors: lifts to total lift and roll, pitch and yaw torque."""
        d, ratio = self.arm, self.torque_ratio
        return np.array(
            [[1, 1, 1, 1], [0, d, 0, -d], [d, 0, -d, 0], [-ratio, ratio, -ratio, ratio]]
        )
