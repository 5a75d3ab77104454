"""Weighs what a multirotor's motors are asked for against what its motion needs.

The surplus is a lift and three torques, as shares of the total thrust. A rotor that delivers less
than it is asked for leaves a surplus in all four.
"""

import math

import numpy as np

from monitor.checks.phase import Flight
from monitor.checks.settings import Airframe
from monitor.core.numerics import Array

GRAVITY = 9.80665

# The motion is differentiated, and the commands delayed alike, through a filter this fast.
_MATCH_SECONDS = 0.25
_JITTER_SECONDS = 5.0
_COAST_SECONDS = 3.0
# Commands that jitter by more than this share are averaged for longer, up to a limit.
_CALM_JITTER, _MOST_STRETCH = 0.1, 8.0
# Below this share of the hover thrust, the ground bears weight or the mixer is at its floor.
_LEAST_LOAD = 0.7
_CURVE_POINTS = 101
# ArduPilot's default thrust curve for a common propeller: this much of it is quadratic.
_USUAL_EXPO = 0.65


class Balance:
    saved = (
        *("matched", "weighed", "climb", "upright", "jitter", "hover", "collective", "spread"),
        *("lean", "quick", "thrust", "spin", "needed"),
    )

    def __init__(
        self, airframe: Airframe, smoothing: float, rotors: int, full_lift: float | None
    ) -> None:
        """With `full_lift`, the commands are in newtons, up to that many."""
        commands = np.linspace(0.0, 1.0, _CURVE_POINTS)
        curve = (1 - _USUAL_EXPO) * commands + _USUAL_EXPO * commands**2
        if full_lift:
            curve = commands * full_lift
        elif airframe.thrust_curve:
            curve = np.interp(commands, *np.array(airframe.thrust_curve).T)
        # This is the thrust at evenly spaced commands from 0 to `full_command`.
        self.curve, self.full_command = curve, full_lift or 1.0
        self.inertia = np.array(airframe.inertia or (0.0, 0.0, 0.0), dtype=float)
        arm = airframe.arm or 1.0
        self.levers = np.array([arm, arm, airframe.torque_ratio or 1.0], dtype=float)
        self.weight = GRAVITY * airframe.mass if airframe.mass else math.nan
        self.smoothing = smoothing
        self.quick = np.zeros(rotors)  # the commanded thrusts, through the fast filter
        self.thrust = np.zeros(rotors)  # and through the slow one too
        self.spin = np.zeros((2, 3))  # the body rates and their gyroscopic torque, through the fast
        self.needed = np.zeros(3)  # the torques behind the motion, per unit of arm, through both
        self.climb = self.upright = self.collective = self.spread = self.lean = 0.0
        self.clear_scales()

    def clear_scales(self) -> None:
        self.matched, self.weighed, self.hover, self.jitter = 0.0, 0.0, math.nan, 0.0

    def weigh(self, dt: float, flight: Flight, commands: Array, count: int) -> None:
        """Take `dt` more seconds of free flight under the first `count` of `commands`."""
        fast = 1.0 - math.exp(-dt / _MATCH_SECONDS) if self.matched > 0.0 else 1.0
        self.matched += dt
        total = jitter = 0.0
        for i in range(count):
            thrust = _thrust_at(self.curve, commands[i] / self.full_command)
            self.quick[i] += fast * (thrust - self.quick[i])
            total += self.quick[i]
            jitter += (thrust - self.quick[i]) ** 2
        self.climb += fast * (flight.climb - self.climb)
        self.upright += fast * (flight.upright - self.upright)
        for axis in range(3):
            after, last = (axis + 1) % 3, (axis + 2) % 3
            coupling = (self.inertia[last] - self.inertia[after]) * flight.rate(after)
            self.spin[0, axis] += fast * (flight.rate(axis) - self.spin[0, axis])
            self.spin[1, axis] += fast * (coupling * flight.rate(last) - self.spin[1, axis])
        # Speed outlasts the lean that gained it, so the lean is forgotten slowly.
        lean = math.sqrt(max(1.0 - self.upright**2, 0.0))
        self.lean = max(lean, self.lean * math.exp(-dt / _COAST_SECONDS) if fast < 1.0 else 0.0)
        if self.matched < _MATCH_SECONDS or self.upright < 0.5 or not total > 0.0:
            return
        if total < _LEAST_LOAD * self.hover:
            return

        first = self.weighed == 0.0
        self.weighed += dt
        jitter = min(jitter * count / (total * total), 0.25)
        self.jitter += dt / min(self.weighed, _JITTER_SECONDS + dt) * (jitter - self.jitter)
        seconds = self.smoothing * min(max(self.jitter / _CALM_JITTER**2, 1.0), _MOST_STRETCH)
        seconds *= max(count / 4.0, 1.0)  # each of many rotors is a smaller share
        slow = 1.0 if first else max(1.0 - math.exp(-dt / seconds), dt / self.weighed)
        # A filter's lag behind its input, over its time constant, is the input's rate of change.
        change = fast / ((1.0 - fast) * dt) if fast < 1.0 else 0.0
        load = (1.0 + change * (flight.climb - self.climb) / GRAVITY) / self.upright
        self.collective += slow * (total / min(max(load, 0.5), 3.0) - self.collective)
        for i in range(count):
            self.thrust[i] += slow * (self.quick[i] - self.thrust[i])
        for axis in range(3):
            turning = self.inertia[axis] * change * (flight.rate(axis) - self.spin[0, axis])
            torque = (turning + self.spin[1, axis]) / self.levers[axis]
            self.needed[axis] += slow * (torque - self.needed[axis])
        # Jitter outlasts a sample: take one independent value for each fast time constant.
        averaged = max(min(2.0 * seconds, self.weighed) / _MATCH_SECONDS, 1.0)
        self.spread = math.sqrt(self.jitter / averaged)


def _thrust_at(curve: Array, command: float) -> float:
    position = min(max(command, 0.0), 1.0) * (len(curve) - 1)
    below = min(int(position), len(curve) - 2)
    return float(curve[below] + (position - below) * (curve[below + 1] - curve[below]))
