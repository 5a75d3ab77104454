"""The simulated quadrotor and its controller as a linear system, about where they settle."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import root

from models.kernel import Array
from models.quadrotor import PITCH, ROLL, VZ, YAW, P, Q, R, Z
from sim.controller import HOVER_HEIGHT, HoverController
from sim.scenario import Scenario

# The controller leaves x and y free, and they act on nothing else.
_HELD = [Z, VZ, ROLL, P, PITCH, Q, YAW, R]
HELD_NAMES = ("z", "vz", "roll", "p", "pitch", "q", "yaw", "r")
_MEMORY_NAMES = ("expected pitch", "z integral", "roll integral", "pitch integral", "yaw integral")


class ClosedLoop(NamedTuple):
    """x[k+1] − rest = A·(x[k] − rest) + B·w[k], where w is noise of unit variance.

    x is how far the held states are from a healthy hover, then the controller's memory. The
    commanded lifts are a healthy hover's plus `lifts`·x.
    """

    names: tuple[str, ...]
    A: Array
    B: Array
    rest: Array
    lifts: Array


def linearise(scenario: Scenario, effectiveness: Array) -> ClosedLoop | None:
    """With these rotors; None if the vehicle then has no hover to settle in."""
    vehicle, dt = replace(scenario.vehicle, estimate_rotors=False), scenario.step
    controller = HoverController(vehicle, scenario.integral_rate)
    names = HELD_NAMES + _MEMORY_NAMES[: 5 if scenario.integral_rate else 1]
    held = len(_HELD)
    hover = np.zeros(len(vehicle.states))
    hover[Z] = HOVER_HEIGHT

    def step(state: Array, misreading: Array) -> tuple[Array, Array]:
        x, measured = hover.copy(), hover.copy()
        x[_HELD] += state[:held]
        measured[_HELD] += state[:held] + misreading
        controller.memory = np.pad(state[held:], (0, held + len(_MEMORY_NAMES) - len(state)))
        lifts = controller.lifts(measured, dt)
        moved = vehicle.step(x, effectiveness * lifts, dt) - hover
        return np.append(moved[_HELD], controller.memory)[: len(names)], lifts

    exact, start = np.zeros(held), np.zeros(len(names))

    def drift(state: Array) -> Array:
        return step(state, exact)[0] - state

    # Our own differences, since scipy's step is relative, and vanishes for a state near 0.
    rest = root(drift, start, jac=lambda state: _jacobian(drift, state), tol=1e-13).x
    if not np.abs(drift(rest)).max() < 1e-10:
        return None
    by_sensors = _jacobian(lambda misreading: step(rest, misreading)[0], exact)
    gusts = np.eye(len(names), held) * np.sqrt(np.diag(vehicle.process_noise(dt))[_HELD])
    B = np.hstack((by_sensors * np.sqrt(vehicle.measurement_variance), gusts))
    A = _jacobian(lambda state: step(state, exact)[0], rest)
    return ClosedLoop(names, A, B, rest, _jacobian(lambda state: step(state, exact)[1], start))


def _jacobian(function: Callable[[Array], Array], at: Array, step: float = 1e-5) -> Array:
    nudges = np.eye(len(at)) * step
    return np.array([function(at + each) - function(at - each) for each in nudges]).T / (2 * step)
