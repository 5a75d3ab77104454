"""Any multirotor, by its kinematics alone: it needs no mass, inertia or geometry."""

from dataclasses import dataclass

import numpy as np

from .frames import MOST_ROTORS
from .kernel import Array, Kernel, KernelPlant, NonNegative
from .motion import MultirotorMotion

Z, VZ, ROLL, PITCH, YAW, P, Q, R = range(8)


@dataclass(kw_only=True)
class Multirotor(KernelPlant):
    """Height and attitude, as the integrals of a climb rate and body rates that are random walks.

    A `noise` is a reading's standard deviation, and a `drift` how far a state strays from the
    model in one second. The readings are an autopilot's own estimates, so the noises are small;
    height and attitude drift because the autopilot also corrects them outside their rates.
    """

    has_fixed_sparsity = True

    height_noise: NonNegative = 0.05
    climb_noise: NonNegative = 0.1
    attitude_noise: NonNegative = 0.005
    rate_noise: NonNegative = 0.05
    height_drift: NonNegative = 0.2
    climb_drift: NonNegative = 2.0
    attitude_drift: NonNegative = 0.03
    rate_drift: NonNegative = 3.0

    def __post_init__(self) -> None:
        self.states = ("z", "vz", "roll", "pitch", "yaw", "p", "q", "r")
        self.inputs = tuple(f"motor{number + 1}" for number in range(MOST_ROTORS))
        self.angles = ("roll", "pitch", "yaw")
        self.output_matrix = np.eye(8)
        self.measurement_noise = np.square(
            [self.height_noise, self.climb_noise]
            + [self.attitude_noise] * 3
            + [self.rate_noise] * 3
        )
        self.initial_variance = np.ones(8)
        self.max_step = 0.1

    def make_kernel(self, x: Array, u: Array, x_next: Array, F: Array, Q: Array) -> Kernel:
        drifts = self.height_drift, self.climb_drift, self.attitude_drift, self.rate_drift
        return MultirotorMotion(self.states, np.square(drifts), x, u, x_next, F, Q)
