"""A multirotor of any frame, with the everyday imperfections that are not rotor faults."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from models.frames import FRAMES, rotor_layout
from models.kernel import Array, Positive
from models.motion import turn_attitude
from models.multirotor import PITCH, ROLL, VZ, P, Z

GRAVITY = 9.80665  # m/s²
_MOTOR_LAG_SECONDS = 0.04  # s, the time constant of a rotor's thrust
_GUST_SECONDS = 1.0  # s, the correlation time of the gusts
_SPIN_DRAG = 0.3  # 1/s, linear damping of the body rates
_CLIMB_DRAG = 0.2  # 1/s, linear damping of the climb rate

Fraction = Annotated[float, Meta(ge=0, le=1)]
SignedFraction = Annotated[float, Meta(ge=-1, le=1)]


class Multirotor(Struct, frozen=True):
    """The vehicle and its flight. docs/simulator.md explains the settings."""

    frame: str = "quad-x"
    mass: Positive = 1.5
    inertia: tuple[Positive, Positive, Positive] = (0.022, 0.022, 0.04)
    arm: Positive = 0.25
    torque_ratio: Positive = 0.02
    thrust_to_weight: Annotated[float, Meta(gt=1, le=100)] = 3.0
    expo: Fraction = 0.8
    load_offset: tuple[SignedFraction, SignedFraction] = (0.0, 0.0)
    yaw_trim: SignedFraction = 0.0
    battery_sag: Fraction = 0.0
    gusts: Fraction = 0.02
    turns: Annotated[float, Meta(ge=0, le=1)] = 0.0
    take_off: bool = False

    def __post_init__(self) -> None:
        if rotor_layout(self.frame) is None:
            raise ValueError(f"frame '{self.frame}' is unknown; valid here: {', '.join(FRAMES)}")

    def effectiveness_matrix(self) -> Array:
        """The control effectiveness matrix, (4, rotors): from thrusts to lift and three torques."""
        layout = np.array(rotor_layout(self.frame))
        levers = np.array([[self.arm], [self.arm], [self.torque_ratio]])
        return np.vstack([np.ones(layout.shape[1]), levers * layout])

    @property
    def rotors(self) -> int:
        return int(self.effectiveness_matrix().shape[1])

    @property
    def full_thrust(self) -> float:
        """Of one healthy rotor, in newtons."""
        return self.thrust_to_weight * self.mass * GRAVITY / self.rotors


class RigidBody:
    """Height and attitude, in the states of `models.multirotor`, above level ground at z = 0."""

    def __init__(self, vehicle: Multirotor, height: float, random: np.random.Generator) -> None:
        self._vehicle, self._random = vehicle, random
        self._effectiveness_matrix, self._full_thrust = (
            vehicle.effectiveness_matrix(),
            vehicle.full_thrust,
        )
        self._inertia = np.array(vehicle.inertia)
        self._thrust = np.full(
            vehicle.rotors, (height > 0) * vehicle.mass * GRAVITY / vehicle.rotors
        )
        self._gust = np.zeros(3)
        self._unused_jacobian = np.zeros((8, 8))
        self.x = np.zeros(8)
        self.x[Z] = height

    @property
    def load_factor(self) -> float:
        """The thrust over the weight."""
        return float(self._thrust.sum()) / (self._vehicle.mass * GRAVITY)

    def step(self, commands: Array, effectiveness: Array, dt: float) -> None:
        """One semi-implicit Euler step of the Newton-Euler equations.

        Each rotor's thrust has a first-order lag, and the gust torques are first-order Gauss-Markov
        processes.
        """
        vehicle, x = self._vehicle, self.x
        commanded = self._full_thrust * commands * (1 - vehicle.expo + vehicle.expo * commands)
        self._thrust += (effectiveness * commanded - self._thrust) * min(dt / _MOTOR_LAG_SECONDS, 1)
        wrench = self._effectiveness_matrix @ self._thrust
        lift, torque = wrench[0], wrench[1:]
        self._gust += math.sqrt(2 * dt / _GUST_SECONDS) * self._random.standard_normal(3)
        self._gust *= 1 - dt / _GUST_SECONDS
        forward, right = vehicle.load_offset
        imbalance = np.array([right, -forward, vehicle.yaw_trim])
        moment_arms = np.array([vehicle.arm, vehicle.arm, vehicle.torque_ratio])
        torque += lift * moment_arms * (imbalance + vehicle.gusts * self._gust)

        momentum = self._inertia * x[P:]  # for the gyroscopic torque, ω × Jω
        torque -= np.roll(x[P:], -1) * np.roll(momentum, -2) - np.roll(x[P:], -2) * np.roll(
            momentum, -1
        )
        upward = lift * math.cos(x[ROLL]) * math.cos(x[PITCH]) / vehicle.mass - GRAVITY
        x[VZ] += dt * (upward - _CLIMB_DRAG * x[VZ])
        x[P:] += dt * (torque / self._inertia - _SPIN_DRAG * x[P:])
        x[Z] += dt * x[VZ]
        if x[Z] <= 0:  # ground contact
            x[Z], x[VZ], x[P:] = 0.0, 0.0, 0.0
        turn_attitude(x.copy(), ROLL, dt, x, self._unused_jacobian)
