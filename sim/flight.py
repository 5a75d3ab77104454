"""Flies a scenario."""

import itertools
import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from models import multirotor, quadrotor
from sim.autopilot import Autopilot, mission
from sim.controller import HOVER_HEIGHT, HoverController
from sim.multirotor import Body, Multirotor
from sim.scenario import Scenario
from sim.sensors import Instruments

log = logging.getLogger("profust")

Sample = dict[str, Any]

_AUTOPILOT_STEP = 0.01
# Of an autopilot's estimates: z, vz, the angles and the rates.
_ESTIMATE_STD = np.array([0.02, 0.03, 0.002, 0.002, 0.002, 0.01, 0.01, 0.01])
_SETPOINTS = ("z_sp", "roll_sp", "pitch_sp", "yaw_sp")
_CRASH_SPEED = 3.0


def fly(scenario: Scenario, seed: int = 0) -> Iterator[Sample]:
    """The samples of one flight, which ends early if it crashes."""
    random = np.random.default_rng(seed)
    if scenario.multirotor:
        return _fly_multirotor(scenario, scenario.multirotor, random)
    return _fly_quadrotor(scenario, random)


def sample_keys(scenario: Scenario) -> list[str]:
    if scenario.multirotor is None:
        return ["t", *scenario.vehicle.outputs, *scenario.vehicle.inputs]
    plant = multirotor.Multirotor()
    return ["t", *plant.states, *plant.inputs[: scenario.rotors], *_SETPOINTS, "airborne", "frame"]


def _fly_quadrotor(scenario: Scenario, random: np.random.Generator) -> Iterator[Sample]:
    vehicle, dt = replace(scenario.vehicle, estimate_rotors=False), scenario.step
    controller = HoverController(vehicle, scenario.integral_rate)
    process_std = np.sqrt(np.diag(vehicle.process_noise(dt)))
    x = np.zeros(len(vehicle.states))
    x[quadrotor.Z] = HOVER_HEIGHT
    noise = np.sqrt(vehicle.measurement_noise)
    instruments = Instruments(vehicle.states, noise, scenario.sensor_faults, x, random)
    for t in _times(scenario):
        if not (x[quadrotor.Z] > 0 and np.abs(x).max() < 1e12):
            log.warning("the simulated vehicle crashed at %.1f s", t)
            return
        believed, reported = instruments.read(t, x)
        lifts = controller.lifts(believed, dt)
        if reported:  # a dropout of everything is a lost link
            yield {"t": t, **reported, **dict(zip(vehicle.inputs, lifts.tolist(), strict=True))}
        x = vehicle.step(x, scenario.effectiveness_at(t) * lifts, dt)
        x += process_std * random.standard_normal(len(x))


def _fly_multirotor(
    scenario: Scenario, vehicle: Multirotor, random: np.random.Generator
) -> Iterator[Sample]:
    plant, autopilot = multirotor.Multirotor(), Autopilot(vehicle)
    body = Body(vehicle, 0.0 if vehicle.take_off else HOVER_HEIGHT, random)
    instruments = Instruments(plant.states, _ESTIMATE_STD, scenario.sensor_faults, body.x, random)
    steps = math.ceil(scenario.step / _AUTOPILOT_STEP - 1e-9)
    dt, idle = scenario.step / steps, np.zeros(vehicle.rotors)
    for t in _times(scenario):
        setpoints, flying = mission(vehicle, t, scenario.duration)
        effectiveness = scenario.effectiveness_at(t) * (
            1 - vehicle.battery_sag * t / scenario.duration
        )
        for step in range(steps):
            believed, reported = instruments.read(t + step * dt, body.x)
            commands = autopilot.commands(believed, setpoints, dt) if flying else idle
            if step == 0 and reported:
                motors = dict(zip(plant.inputs, commands.tolist(), strict=False))
                targets = dict(zip(_SETPOINTS, setpoints.tolist(), strict=True))
                status = {"airborne": int(flying), "frame": vehicle.frame}
                yield {"t": t, **reported, **motors, **targets, **status}
            sinking = -body.x[multirotor.VZ]
            body.step(commands, effectiveness, dt)
            if (body.x[multirotor.Z] <= 0 and sinking > _CRASH_SPEED) or not np.abs(
                body.x
            ).max() < 1e6:
                log.warning("the simulated vehicle crashed at %.1f s", t)
                return


def _times(scenario: Scenario) -> Iterator[float]:
    times = (round(step * scenario.step, 9) for step in itertools.count())
    return itertools.takewhile(lambda t: t <= scenario.duration, times)
