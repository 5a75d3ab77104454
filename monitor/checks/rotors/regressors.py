"""The regressors of the airframe's model, made from its motion, and their parameters' priors."""

import math

import numpy as np

from monitor.checks.airframe import Airframe
from monitor.checks.constants import TIMEOUT
from monitor.checks.phase import FlightPhase
from monitor.checks.rotors.least_squares import Prior
from monitor.checks.rotors.motors import Motors
from monitor.core.blocks import blend, low_pass_gain
from monitor.core.samples import Sample
from monitor.core.saving import fields

GRAVITY = _GRAVITY = 9.80665  # m/s²; compiled, the private name is a C constant
# The regressors' positions.
_CONSTANT = 0  # 1, whose parameter is the trim
_LOAD = 1  # the load factor less 1
_CLIMB = 2  # m/s
DRAG = _DRAG = 3  # g, in the rotors' plane
DRAG_X = _DRAG_X = 4  # g
DRAG_Y = _DRAG_Y = 5  # g
_INFLOW = 6  # g: the part of the drag that is vertical
_SPIN_UP = 7  # 1/s: the rate of change of the yaw command, which the rotors' inertia reacts to
_RATE = 8  # rad/s, for each of three axes
_ANGULAR_ACCELERATION = 11  # rad/s², for each of three axes
REGRESSORS = 14

_DRAG_LAG = 2.0  # s; with no accelerometer, the drag is the tilt once the speed has followed it
_STEEP_TILT = 0.7  # the cosine of 45°, beyond which the climb says little of the rotors' force

# A prior's mean and standard deviation are those of batch fits to the real flights of the corpus.
# The advancing blades lift more, so a rotor tips away from its wind as well as dragging in it.
FLAPPING = 0.7  # of the hover thrust: that torque, for a drag of 1 g
_FLAPPING_STD = 0.45  # the same
_CROSS_STD = 0.25  # the same, for the torque about the wind's own direction
_WEATHERVANE_STD = 0.8  # the same, for the yaw torque


def priors(airframe: Airframe) -> list[Prior]:
    """For the lift and the three torques, as shares of the hover thrust at the rotors' arm.

    Inertia over weight and arm is 0.002 s² on a racer and 0.02 s² on a heavy lifter. Yaw has twice
    the inertia on a tenth of the lever.
    """
    inertias = [(0.007, 0.006), (0.007, 0.006), (0.12, 0.12)]
    if airframe.inertia and airframe.mass and airframe.arm and airframe.torque_ratio:
        levers = (airframe.arm, airframe.arm, airframe.torque_ratio)
        known = [
            inertia / (airframe.mass * GRAVITY * lever)
            for inertia, lever in zip(airframe.inertia, levers, strict=True)
        ]
        inertias = [(each, 0.2 * each) for each in known]
    lift = [
        (_CONSTANT, 1.0, 0.3),
        (_LOAD, 1.15, 0.45),
        (_CLIMB, 0.025, 0.03),
        (_DRAG, 0.0, 0.8),
        (_INFLOW, 1.5, 2.0),
    ]
    forward_drags = (0.0, _CROSS_STD), (FLAPPING, _FLAPPING_STD), (0.0, _WEATHERVANE_STD)
    sideways_drags = (-FLAPPING, _FLAPPING_STD), (0.0, _CROSS_STD), (0.0, _WEATHERVANE_STD)
    torques = [
        [
            (_CONSTANT, 0.0, 0.3),
            (_LOAD, 0.0, 0.3 if axis == 2 else 0.15),
            (_DRAG_X, *forward_drags[axis]),
            (_DRAG_Y, *sideways_drags[axis]),
            (_RATE + axis, 0.0, 0.15 if axis == 2 else 0.03),
            (_ANGULAR_ACCELERATION + axis, *inertias[axis]),
            (_SPIN_UP, 0.0, 0.1) if axis == 2 else (_CLIMB, 0.0, 0.015),
        ]
        for axis in range(3)
    ]
    return [lift, *torques]


class Regressors:
    """Averages the samples between one step of the model and the next."""

    saved = fields(
        *("impulses", "commands", "rates", "force_x", "force_y", "force_z"),
        *("stepped_at", "commanded_at", "climb", "yaw_command"),
        terms="values",
        forces="force_count",
    )

    def __init__(self, sample: Sample, flight: FlightPhase, motors: Motors) -> None:
        self.flight, self.motors = flight, motors
        self.ax, self.ay, self.az = sample.claim(("ax", "ay", "az"))
        self.values = np.zeros(REGRESSORS)
        self.thrusts = np.zeros(len(motors.commands))  # the mean commands over the last step
        self.impulses = np.zeros(len(motors.commands))  # their integrals since then
        self.commands = np.zeros(len(motors.commands))  # the latest, which came at `commanded_at`
        self.rates = np.zeros(3)  # at the last step
        self.force_x = self.force_y = self.force_z = self.force_count = 0.0  # sums since then
        self.stepped_at = self.commanded_at = math.nan
        self.climb = self.yaw_command = 0.0

    def interrupt(self) -> None:
        self.stepped_at = math.nan

    def accumulate(self, t: float) -> None:
        if self.ax.is_given and self.ay.is_given and self.az.is_given:
            self.force_x += self.ax.value
            self.force_y += self.ay.value
            self.force_z += self.az.value
            self.force_count += 1.0
        motors = self.motors
        if motors.is_new:
            for i in range(motors.count):
                mean = 0.5 * (motors.thrusts[i] + self.commands[i])
                self.impulses[i] += mean * (t - self.commanded_at)
                self.commands[i] = motors.thrusts[i]
            self.commanded_at = t

    def step(self, t: float) -> float:
        """Bring `values` and `thrusts` up to date. Gives the step's seconds, or NaN at first."""
        dt, flight, motors = t - self.stepped_at, self.flight, self.motors
        total = yaw_command = 0.0
        for i in range(motors.count):
            total += motors.thrusts[i]
            yaw_command += motors.effectiveness_matrix[i, 3] * motors.thrusts[i]
        yaw_command /= max(total, 0.1)
        if dt > 0.0:
            for i in range(motors.count):
                self.thrusts[i] = self.impulses[i] / dt
            self._update_values(dt)
            self.values[_SPIN_UP] = (yaw_command - self.yaw_command) / dt
        for i in range(motors.count):
            self.impulses[i] = 0.0
        for axis in range(3):
            self.rates[axis] = flight.rate(axis)
        self.stepped_at, self.climb, self.yaw_command = t, flight.climb, yaw_command
        self.force_x = self.force_y = self.force_z = self.force_count = 0.0
        return dt if dt > 0.0 else math.nan

    def _update_values(self, dt: float) -> None:
        values, flight, count = self.values, self.flight, self.force_count
        has_forces = abs(self.az.given_at - self.commanded_at) < TIMEOUT
        if count:
            values[_DRAG_X] = self.force_x / count / _GRAVITY
            values[_DRAG_Y] = self.force_y / count / _GRAVITY
        elif not has_forces:
            gain = low_pass_gain(dt, _DRAG_LAG)
            values[_DRAG_X] = blend(values[_DRAG_X], flight.nose_up, gain)
            values[_DRAG_Y] = blend(values[_DRAG_Y], flight.right_up, gain)
        # The estimated climb is much less noisy than an accelerometer that is sampled slowly.
        upward = 1.0 + (flight.climb - self.climb) / dt / _GRAVITY
        # A vehicle that leans into its own wind has some of that wind come through the rotors.
        values[_INFLOW] = values[_DRAG_X] * flight.nose_up + values[_DRAG_Y] * flight.right_up
        load = (upward - values[_INFLOW]) / max(flight.cos_tilt, 0.3)
        if has_forces and (flight.cos_tilt < _STEEP_TILT or not flight.knows_climb):
            load = -(self.force_z / count if count else self.az.latest) / _GRAVITY
        values[_CONSTANT], values[_LOAD] = 1.0, min(max(load, -1.0), 4.0) - 1.0
        values[_CLIMB] = flight.climb
        values[_DRAG] = math.hypot(values[_DRAG_X], values[_DRAG_Y])
        for axis in range(3):
            values[_RATE + axis] = 0.5 * (flight.rate(axis) + self.rates[axis])
            values[_ANGULAR_ACCELERATION + axis] = (flight.rate(axis) - self.rates[axis]) / dt
