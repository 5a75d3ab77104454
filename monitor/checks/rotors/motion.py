"""A multirotor's motion, as the terms that its lift and torques are fitted to."""

import math

import numpy as np

from monitor.checks.motors import Motors
from monitor.checks.phase import Flight
from monitor.checks.rotors.terms import (
    CLIMB,
    DRAG,
    DRAG_X,
    DRAG_Y,
    GRAVITY,
    INFLOW,
    LOAD,
    ONE,
    RATE,
    SPIN_UP,
    TERMS,
    TURNING,
)
from monitor.core.samples import Sample

# With no accelerometer, the drag is the lean, once the speed has had so many seconds to follow it.
_COAST_SECONDS = 2.0
# Beyond 45° of tilt, the climb says too little of the rotors' force.
_UPRIGHT = 0.7


class Motion:
    """Averages the samples between one step of the estimator and the next."""

    saved = (
        *("terms", "impulses", "commands", "rates", "force_x", "force_y", "force_z", "forces"),
        *("stepped_at", "commanded_at", "climb", "yaw_command"),
    )

    def __init__(self, sample: Sample, flight: Flight, motors: Motors) -> None:
        self.flight, self.motors = flight, motors
        self.ax, self.ay, self.az = sample.claim(("ax", "ay", "az"))
        self.terms = np.zeros(TERMS)
        self.thrusts = np.zeros(len(motors.commands))  # the mean commands over the last step
        self.impulses = np.zeros(len(motors.commands))  # their integrals since then
        self.commands = np.zeros(len(motors.commands))  # the latest, which came at `commanded_at`
        self.rates = np.zeros(3)  # at the last step
        self.force_x = self.force_y = self.force_z = self.forces = 0.0  # sums, and their number
        self.stepped_at = self.commanded_at = math.nan
        self.climb = self.yaw_command = 0.0

    def interrupt(self) -> None:
        self.stepped_at = math.nan

    def take(self, t: float) -> None:
        if self.ax.is_given and self.ay.is_given and self.az.is_given:
            self.force_x += self.ax.value
            self.force_y += self.ay.value
            self.force_z += self.az.value
            self.forces += 1.0
        motors = self.motors
        if motors.is_new:
            for i in range(motors.count):
                mean = 0.5 * (motors.thrusts[i] + self.commands[i])
                self.impulses[i] += mean * (t - self.commanded_at)
                self.commands[i] = motors.thrusts[i]
            self.commanded_at = t

    def step(self, t: float) -> float:
        """Bring `terms` and `thrusts` up to date. Gives the step's seconds, or NaN at first."""
        dt, flight, motors = t - self.stepped_at, self.flight, self.motors
        total = yaw_command = 0.0
        for i in range(motors.count):
            total += motors.thrusts[i]
            yaw_command += motors.mixer[i, 3] * motors.thrusts[i]
        yaw_command /= max(total, 0.1)
        if dt > 0.0:
            for i in range(motors.count):
                self.thrusts[i] = self.impulses[i] / dt
            self._fill_terms(dt)
            self.terms[SPIN_UP] = (yaw_command - self.yaw_command) / dt
        for i in range(motors.count):
            self.impulses[i] = 0.0
        for axis in range(3):
            self.rates[axis] = flight.rate(axis)
        self.stepped_at, self.climb, self.yaw_command = t, flight.climb, yaw_command
        self.force_x = self.force_y = self.force_z = self.forces = 0.0
        return dt if dt > 0.0 else math.nan

    def _fill_terms(self, dt: float) -> None:
        terms, flight = self.terms, self.flight
        has_forces = abs(self.az.given_at - self.commanded_at) < 1.0
        if self.forces:
            terms[DRAG_X] = self.force_x / self.forces / GRAVITY
            terms[DRAG_Y] = self.force_y / self.forces / GRAVITY
        elif not has_forces:
            gain = dt / (_COAST_SECONDS + dt)
            terms[DRAG_X] += gain * (flight.nose_up - terms[DRAG_X])
            terms[DRAG_Y] += gain * (flight.right_up - terms[DRAG_Y])
        # The estimated climb is much less noisy than an accelerometer that is sampled slowly.
        upward = 1.0 + (flight.climb - self.climb) / dt / GRAVITY
        # A vehicle that leans into its own wind has some of that wind come through the rotors.
        terms[INFLOW] = terms[DRAG_X] * flight.nose_up + terms[DRAG_Y] * flight.right_up
        upward -= terms[INFLOW]
        load = upward / max(flight.upright, 0.3)
        if has_forces and (flight.upright < _UPRIGHT or not flight.knows_climb):
            load = -(self.force_z / self.forces if self.forces else self.az.latest) / GRAVITY
        terms[ONE], terms[LOAD] = 1.0, min(max(load, -1.0), 4.0) - 1.0
        terms[CLIMB] = flight.climb
        terms[DRAG] = math.hypot(terms[DRAG_X], terms[DRAG_Y])
        for axis in range(3):
            terms[RATE + axis] = 0.5 * (flight.rate(axis) + self.rates[axis])
            terms[TURNING + axis] = (flight.rate(axis) - self.rates[axis]) / dt
