"""Linearises the simulated quadrotor and its controller about their closed-loop equilibrium."""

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
_CONTROLLED = [Z, VZ, ROLL, P, PITCH, Q, YAW, R]
CONTROLLED_STATES = ("z", "vz", "roll", "p", "pitch", "q", "yaw", "r")
_CONTROLLER_STATES = (
    "expected pitch",
    "z integral",
    "roll integral",
    "pitch integral",
    "yaw integral",
)


class ClosedLoop(NamedTuple):
    """x[k+1] − equilibrium = A·(x[k] − equilibrium) + B·w[k], where w is noise of unit variance.

    x is the controlled states' deviation from a healthy hover, followed by the controller's state.
    The commanded lifts are those of a healthy hover plus `lift_gain`·x.
    """

    names: tuple[str, ...]
    A: Array
    B: Array
    equilibrium: Array
    lift_gain: Array


def linearise(scenario: Scenario, effectiveness: Array) -> ClosedLoop | None:
    """The loop with this `effectiveness` of each rotor; None if it then has no equilibrium."""
    vehicle, dt = replace(scenario.vehicle, estimate_rotors=False), scenario.step
    controller = HoverController(vehicle, scenario.integral_rate)
    names = CONTROLLED_STATES + _CONTROLLER_STATES[: 5 if scenario.integral_rate else 1]
    controlled = len(_CONTROLLED)
    hover = np.zeros(len(vehicle.states))
    hover[Z] = HOVER_HEIGHT

    def step(state: Array, sensor_error: Array) -> tuple[Array, Array]:
        x, measured = hover.copy(), hover.copy()
        x[_CONTROLLED] += state[:controlled]
        measured[_CONTROLLED] += state[:controlled] + sensor_error
        controller.state = np.pad(
            state[controlled:], (0, controlled + len(_CONTROLLER_STATES) - len(state))
        )
        lifts = controller.lifts(measured, dt)
        next_state = vehicle.step(x, effectiveness * lifts, dt) - hover
        return np.append(next_state[_CONTROLLED], controller.state)[: len(names)], lifts

    no_error, start = np.zeros(controlled), np.zeros(len(names))

    def residual(state: Array) -> Array:
        return step(state, no_error)[0] - state

    # The Jacobian is given, since scipy's own step is relative and vanishes for a state near 0.
    equilibrium = root(residual, start, jac=lambda state: _jacobian(residual, state), tol=1e-13).x
    if not np.abs(residual(equilibrium)).max() < 1e-10:
        return None
    sensor_input = _jacobian(lambda sensor_error: step(equilibrium, sensor_error)[0], no_error)
    process_input = np.eye(len(names), controlled) * np.sqrt(
        np.diag(vehicle.process_noise(dt))[_CONTROLLED]
    )
    B = np.hstack((sensor_input * np.sqrt(vehicle.measurement_variance), process_input))
    A = _jacobian(lambda state: step(state, no_error)[0], equilibrium)
    return ClosedLoop(
        names, A, B, equilibrium, _jacobian(lambda state: step(state, no_error)[1], start)
    )


def _jacobian(function: Callable[[Array], Array], at: Array, step: float = 1e-5) -> Array:
    """The Jacobian by central differences."""
    perturbations = np.eye(len(at)) * step
    return np.array([function(at + each) - function(at - each) for each in perturbations]).T / (
        2 * step
    )
