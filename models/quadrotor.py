"""The quadrotor of Zhao, Quan and Cai: eq. 20-22, stepped by Euler's method, with Table 3."""

import math
from dataclasses import dataclass

import numpy as np

from .kernel import Array, KernelPlant, NonNegative, Positive
from .kinematics import turn_attitude

X, Y, Z, VX, VY, VZ, ROLL, PITCH, YAW, P, Q, R, ETA = range(13)
PAPER_STEP = 0.1


def fly_quadrotor(
    x: Array, asked: Array, dt: float, constants: Array, x_next: Array, F: Array, noise: Array
) -> None:
    mass, gravity, arm, torque_ratio = constants[0], constants[1], constants[2], constants[3]
    jx, jy, jz, noise_per_second = constants[4], constants[5], constants[6], constants[7]
    sin_roll, cos_roll = math.sin(x[ROLL]), math.cos(x[ROLL])
    sin_pitch, cos_pitch = math.sin(x[PITCH]), math.cos(x[PITCH])
    sin_yaw, cos_yaw = math.sin(x[YAW]), math.cos(x[YAW])

    lift = (asked[0], asked[1], asked[2], asked[3])
    if len(x) > ETA:
        lift = (lift[0] * x[ETA], lift[1] * x[ETA + 1], lift[2] * x[ETA + 2], lift[3] * x[ETA + 3])

    for axis in range(3):
        x_next[X + axis] += dt * x[VX + axis]
        F[X + axis, VX + axis] = dt
        noise[VX + axis, VX + axis] = noise_per_second * dt
        noise[P + axis, P + axis] = noise_per_second * dt

    push = dt * (lift[0] + lift[1] + lift[2] + lift[3]) / mass
    along_x = cos_roll * sin_pitch * cos_yaw + sin_roll * sin_yaw
    along_y = cos_roll * sin_pitch * sin_yaw - sin_roll * cos_yaw
    x_next[VX] += push * along_x
    x_next[VY] += push * along_y
    x_next[VZ] += push * cos_roll * cos_pitch - dt * gravity
    F[VX, ROLL] = push * (cos_roll * sin_yaw - sin_roll * sin_pitch * cos_yaw)
    F[VX, PITCH] = push * cos_roll * cos_pitch * cos_yaw
    F[VX, YAW] = -push * along_y
    F[VY, ROLL] = -push * (sin_roll * sin_pitch * sin_yaw + cos_roll * cos_yaw)
    F[VY, PITCH] = push * cos_roll * cos_pitch * sin_yaw
    F[VY, YAW] = push * along_x
    F[VZ, ROLL] = -push * sin_roll * cos_pitch
    F[VZ, PITCH] = -push * cos_roll * sin_pitch

    turn_attitude(x, ROLL, dt, x_next, F)

    yaw_torque = torque_ratio * (lift[1] + lift[3] - lift[0] - lift[2])
    x_next[P] += dt * ((jy - jz) * x[R] * x[Q] + arm * (lift[1] - lift[3])) / jx
    x_next[Q] += dt * ((jz - jx) * x[P] * x[R] + arm * (lift[0] - lift[2])) / jy
    x_next[R] += dt * ((jx - jy) * x[P] * x[Q] + yaw_torque) / jz
    F[P, Q] = dt * (jy - jz) * x[R] / jx
    F[P, R] = dt * (jy - jz) * x[Q] / jx
    F[Q, P] = dt * (jz - jx) * x[R] / jy
    F[Q, R] = dt * (jz - jx) * x[P] / jy
    F[R, P] = dt * (jx - jy) * x[Q] / jz
    F[R, Q] = dt * (jx - jy) * x[P] / jz

    for rotor in range(len(x) - ETA):
        eta, impulse, sign = ETA + rotor, dt * asked[rotor], 1.0 if rotor < 2 else -1.0
        F[VX, eta] = impulse * along_x / mass
        F[VY, eta] = impulse * along_y / mass
        F[VZ, eta] = impulse * cos_roll * cos_pitch / mass
        if rotor % 2:
            F[P, eta], F[R, eta] = sign * impulse * arm / jx, impulse * torque_ratio / jz
        else:
            F[Q, eta], F[R, eta] = sign * impulse * arm / jy, -impulse * torque_ratio / jz
        noise[eta, eta] = constants[8] * dt


@dataclass(kw_only=True)
class Quadrotor(KernelPlant):
    """Twelve measured states driven by four lifts in newtons; z points up.

    `process_variance` is the paper's Q_w: what each velocity and body rate gains in 0.1 s. With
    `estimate_rotors`, the four η of eq. 22 are states too, each gaining `eta_variance` in 0.1 s.
    """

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
        self.kernel = fly_quadrotor
        body = (self.mass, self.gravity, self.arm, self.torque_ratio, *self.inertia)
        per_second = (self.process_variance / PAPER_STEP, self.eta_variance / PAPER_STEP)
        self.constants = np.array([*body, *per_second])
        self.output_matrix = np.eye(12, 12 + rotors)
        self.measurement_noise = np.full(12, self.measurement_variance)
        self.initial_state = np.array([0.0] * 12 + [1.0] * rotors)
        self.initial_variance = np.array([1.0] * 12 + [0.02**2] * rotors)
        self.initial_input = np.full(4, self.mass * self.gravity / 4)
        self.max_step = PAPER_STEP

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
