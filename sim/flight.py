"""Flies a scenario."""

import itertools
import logging
import math
from collections.abc import Iterator

import numpy as np

from models.quadrotor import ROLL, YAW, Z
from sim.controller import HOVER_HEIGHT, HoverController
from sim.scenario import Scenario
from sim.sensors import FaultySensors

log = logging.getLogger("profust")


def fly(scenario: Scenario, seed: int = 0) -> Iterator[dict[str, float]]:
    """The samples of one flight, which starts in hover and ends early if it hits the ground."""
    vehicle, dt = scenario.vehicle, scenario.step
    random = np.random.default_rng(seed)
    controller = HoverController(vehicle, scenario.integral_rate)
    reported = FaultySensors(scenario.sensor_faults, vehicle.states)
    in_loop = FaultySensors(
        [each for each in scenario.sensor_faults if each.in_loop], vehicle.states
    )
    process_std = np.sqrt(np.diag(vehicle.process_noise(dt)))
    sensor_std = np.sqrt(vehicle.measurement_noise)

    x = np.zeros(len(vehicle.states))
    x[Z] = HOVER_HEIGHT
    believed = x.copy()
    for step in itertools.count():
        t = round(step * dt, 9)
        if t > scenario.duration:
            return
        if not (x[Z] > 0 and np.abs(x).max() < 1e12):
            log.warning("the simulated vehicle crashed at %.1f s", t)
            return
        measured = x + sensor_std * random.standard_normal(len(x))
        attitude = measured[ROLL : YAW + 1]
        attitude -= math.tau * np.round(attitude / math.tau)
        fed_back = in_loop.read(t, measured)
        believed = np.where(np.isnan(fed_back), believed, fed_back)
        lifts = controller.lifts(believed, dt)

        readings = zip(vehicle.states, reported.read(t, measured).tolist(), strict=True)
        present = {name: value for name, value in readings if not math.isnan(value)}
        if present:  # a dropout of everything is a lost link
            yield {"t": t, **present, **dict(zip(vehicle.inputs, lifts.tolist(), strict=True))}

        x = vehicle.step(x, scenario.effectiveness_at(t) * lifts, dt)
        x += process_std * random.standard_normal(len(x))
