"""Weighs what a multirotor's motors are asked for against what its motion needs.

The surplus is a lift and three torques, as shares of the total thrust. A rotor that delivers less
than it is asked for leaves a surplus in all four.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.config.load import Config
from monitor.core.aircraft.motion import GRAVITY, PITCH, ROLL, VZ, P, Places
from monitor.core.numerics import Array, Rows, float_fields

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

_STATE = np.dtype(
    float_fields(
        "matched", "weighed", "climb", "upright", "jitter", "hover", "collective", "spread", "lean"
    )
)


class Balance(NamedTuple):
    state: Rows
    quick: Array  # (rotors,): the commanded thrusts, through the fast filter
    thrust: Array  # and through the slow one too
    spin: Array  # (2, 3): the body rates and their gyroscopic torque, through the fast filter
    needed: Array  # (3,): the torques behind the motion, per unit of arm, through both
    places: Places
    curve: Array  # thrust at evenly spaced commands from 0 to `full_command`
    full_command: float
    inertia: Array  # zeros if it is not known
    levers: Array  # the arm, the arm, and the yaw torque per thrust
    weight: float  # or NaN
    smoothing: float

    def clear_scales(self) -> None:
        state = self.state[0]
        state["matched"], state["weighed"], state["hover"], state["jitter"] = 0.0, 0.0, np.nan, 0.0

    def weigh(self, dt: float, x: Array, commands: Array) -> None:
        """Take `dt` more seconds of free flight, which `commands` have brought to the state `x`."""
        state, places, quick = self.state[0], self.places, self.quick
        fast = 1.0 - math.exp(-dt / _MATCH_SECONDS) if state["matched"] > 0.0 else 1.0
        state["matched"] += dt
        total = jitter = 0.0
        for i in range(len(commands)):
            thrust = _thrust_at(self.curve, commands[i] / self.full_command)
            quick[i] += fast * (thrust - quick[i])
            total += quick[i]
            jitter += (thrust - quick[i]) ** 2
        state["climb"] += fast * (x[places[VZ]] - state["climb"])
        upright = math.cos(x[places[ROLL]]) * math.cos(x[places[PITCH]])
        state["upright"] += fast * (upright - state["upright"])
        for axis in range(3):
            after, last = (axis + 1) % 3, (axis + 2) % 3
            coupling = (self.inertia[last] - self.inertia[after]) * x[places[P + after]]
            self.spin[0, axis] += fast * (x[places[P + axis]] - self.spin[0, axis])
            self.spin[1, axis] += fast * (coupling * x[places[P + last]] - self.spin[1, axis])
        # Speed outlasts the lean that gained it, so the lean is forgotten slowly.
        lean = math.sqrt(max(1.0 - state["upright"] ** 2, 0.0))
        state["lean"] = max(
            lean, state["lean"] * math.exp(-dt / _COAST_SECONDS) if fast < 1.0 else 0.0
        )
        if state["matched"] < _MATCH_SECONDS or state["upright"] < 0.5 or not total > 0.0:
            return
        if total < _LEAST_LOAD * state["hover"]:
            return

        first = state["weighed"] == 0.0
        state["weighed"] += dt
        jitter = min(jitter * len(commands) / (total * total), 0.25)
        state["jitter"] += (
            dt / min(state["weighed"], _JITTER_SECONDS + dt) * (jitter - state["jitter"])
        )
        seconds = self.smoothing * min(max(state["jitter"] / _CALM_JITTER**2, 1.0), _MOST_STRETCH)
        seconds *= max(len(commands) / 4, 1.0)  # each of many rotors is a smaller share
        slow = 1.0 if first else max(1.0 - math.exp(-dt / seconds), dt / state["weighed"])
        # A filter's lag behind its input, over its time constant, is the input's rate of change.
        change = fast / ((1.0 - fast) * dt) if fast < 1.0 else 0.0
        load = (1.0 + change * (x[places[VZ]] - state["climb"]) / GRAVITY) / state["upright"]
        state["collective"] += slow * (total / min(max(load, 0.5), 3.0) - state["collective"])
        for i in range(len(commands)):
            self.thrust[i] += slow * (quick[i] - self.thrust[i])
        for axis in range(3):
            turning = self.inertia[axis] * change * (x[places[P + axis]] - self.spin[0, axis])
            torque = (turning + self.spin[1, axis]) / self.levers[axis]
            self.needed[axis] += slow * (torque - self.needed[axis])
        # Jitter outlasts a sample: take one independent value for each fast time constant.
        averaged = max(min(2.0 * seconds, state["weighed"]) / _MATCH_SECONDS, 1.0)
        state["spread"] = math.sqrt(state["jitter"] / averaged)


def _thrust_at(curve: Array, command: float) -> float:
    position = min(max(command, 0.0), 1.0) * (len(curve) - 1)
    below = min(int(position), len(curve) - 2)
    return float(curve[below] + (position - below) * (curve[below + 1] - curve[below]))


def make_balance(config: Config, places: Places) -> Balance:
    airframe, rotors = config.settings.airframe, config.rotors
    commands = np.linspace(0.0, 1.0, _CURVE_POINTS)
    full_command = getattr(config.model.plant, "full_lift", 1.0) if config.is_aircraft else 1.0
    curve = (1 - _USUAL_EXPO) * commands + _USUAL_EXPO * commands**2
    if config.settings.plant == "quadrotor":  # commanded in newtons
        curve = commands * full_command
    elif airframe.thrust_curve:
        curve = np.interp(commands, *np.array(airframe.thrust_curve).T)
    arm, torque_ratio = airframe.arm or 1.0, airframe.torque_ratio or 1.0
    return Balance(
        state=np.zeros(1, _STATE),
        quick=np.zeros(rotors),
        thrust=np.zeros(rotors),
        spin=np.zeros((2, 3)),
        needed=np.zeros(3),
        places=places,
        curve=curve,
        full_command=float(full_command),
        inertia=np.array(airframe.inertia or (0.0, 0.0, 0.0), dtype=float),
        levers=np.array([arm, arm, torque_ratio], dtype=float),
        weight=GRAVITY * airframe.mass if airframe.mass else math.nan,
        smoothing=config.settings.rotors.smoothing,
    )
