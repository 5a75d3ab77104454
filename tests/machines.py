"""Simulated machines for the tests of the kind `model`, and what it takes to monitor them."""

import csv
import math
import tomllib

import numpy as np

from monitor.calibration.calibrate import calibrate
from sim.closed_loop import simulate

MOTOR = {
    "plant": "dc-motor",
    "variables": {"speed": {"setpoint": "streamed", "good": 20.0, "limit": 40.0}},
}


class HeatedTank:
    """A tank whose outflow goes with the root of its level, and a heater in it."""

    states, inputs = ("level", "temperature"), ("inflow", "heat")
    initial_state = (1.0, 40.0)

    def __init__(self, outlet=0.1, loss=0.02, process=1.0, measurement=1.0):
        self.outlet, self.loss, self.process = outlet, loss, process
        self.measurement_noise = [measurement * 0.005**2, measurement * 0.1**2]

    def step(self, x, u, dt):
        level, rise = max(x[0], 0.01), x[1] - 20
        return [
            x[0] + dt * (u[0] - self.outlet * math.sqrt(level)),
            x[1] + dt * (u[1] - u[0] * rise - self.loss * rise) / level,
        ]

    def process_noise(self, dt):
        return [self.process * 1e-6 * dt, self.process * 4e-4 * dt]


TANK = {
    "plant": HeatedTank,
    "variables": {"level": {"setpoint": "streamed", "good": 0.6, "limit": 0.9}},
}


def run_tank(duration, faults=(), seed=0, period=0.5):
    """Its level's setpoint and its heater are stepped at random."""
    chance, held = np.random.default_rng([seed, 1]), {"level_sp": 1.0, "heat": 2.4}

    def controller(t, readings):
        if chance.random() < period / 40:
            held["level_sp"] = chance.uniform(0.8, 1.2)
        if chance.random() < period / 40:
            held["heat"] = chance.uniform(2.0, 2.8)
        return {"inflow": max(0.1 + 0.3 * (held["level_sp"] - readings["level"]), 0.0), **held}

    parameters = {"outlet": 0.1, "loss": 0.02}
    timing = {"duration": duration, "period": period}
    return list(simulate(HeatedTank, parameters, controller, faults=faults, seed=seed, **timing))


def coupled_series(size, count, seed, period=1.0):
    """Samples of `size` noisy signals that three slow, hidden causes move together."""
    loadings, chance = np.random.default_rng(0).normal(size=(3, size)), np.random.default_rng(seed)
    causes = chance.normal(size=(count, 3))
    for k in range(1, count):
        causes[k] = 0.9 * causes[k - 1] + math.sqrt(1 - 0.9**2) * causes[k]
    rows = (causes @ loadings + 0.1 * chance.normal(size=(count, size))).tolist()
    names = [f"s{i}" for i in range(size)]
    return [{"t": k * period, **dict(zip(names, row, strict=True))} for k, row in enumerate(rows)]


def as_table(path, samples):
    with path.open("w", newline="") as file:
        table = csv.DictWriter(file, list({key: None for each in samples for key in each}))
        table.writeheader()
        table.writerows(samples)
    return path


def learnt_from(folder, samples, start=None):
    """The settings that `calibrate` gives for these healthy samples."""
    return tomllib.loads(calibrate([as_table(folder / "healthy.csv", samples)], start))


def misfits(records):
    """The records with a finding of the kind `model`."""
    return [each for each in records if "model" in each.get("cause_kinds", "").split(",")]
