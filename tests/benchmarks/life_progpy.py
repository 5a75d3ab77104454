"""Our remaining life beside progpy's, on its centrifugal pump: `pip install progpy` first.

The thrust bearing wears at a rate that neither is told, and life ends when it reaches 370 K. progpy
has the exact model, every output and the true state at the start, and estimates the rate with its
particle filter. profust has the bearing's temperature, and no model.
"""

import time
import warnings

import numpy as np
from progpy.models import CentrifugalPump
from progpy.predictors import MonteCarlo
from progpy.state_estimators import ParticleFilter
from progpy.uncertain_data import UnweightedSamples

from monitor import Monitor
from tests.benchmarks.tables import heading, row
from tests.wear import KEYS, SHARES, scores

RUNS, PARTICLES, SIMULATIONS = 6, 1000, 30
STEP, PERIOD = 1.0, 5  # s of the model, and its steps between readings
EVENT, LIMIT = "ThrustBearingOverheat", 370.0  # K
RATES = 2e-9, 6e-9  # the range of `wThrust`
NOISE = {"w": 0.1, "Qout": 1e-4, "Tt": 0.5, "Tr": 0.5, "To": 0.5}
PROCESS_NOISE = {"wThrust": 1e-11, "Tt": 0.01}  # a step, which keeps the particles apart
LOAD = {"Tamb": 290.0, "V": 471.2389, "pdisch": 928654.0, "psuc": 239179.0, "wsync": 376.9911}


def pump():
    return CentrifugalPump(process_noise=0, measurement_noise=0)


def warmed_up():
    model = pump()
    load = model.InputContainer(LOAD)
    state = model.initialize(load)
    for _ in range(8000):
        state = model.next_state(state, load, STEP)
    return {key: float(state[key]) for key in model.states}


def run_to_failure(start, random):
    model, readings = pump(), []
    state = model.StateContainer(start | {"wThrust": random.uniform(*RATES)})
    steps = 0
    while state["Tt"] < LIMIT:
        state, steps = model.next_state(state, model.InputContainer(LOAD), STEP), steps + 1
        if steps % PERIOD == 0:
            output = model.output(state)
            readings.append({key: output[key] + random.normal(0, NOISE[key]) for key in NOISE})
    return readings, steps


def by_progpy(start, readings, cuts, random):
    model = CentrifugalPump(process_noise=dict.fromkeys(start, 0.0) | PROCESS_NOISE)
    load, rates = model.InputContainer(LOAD), random.uniform(*RATES, PARTICLES)
    particles = UnweightedSamples([start | {"wThrust": rate} for rate in rates])
    estimator = ParticleFilter(
        model, particles, num_particles=PARTICLES, measurement_noise=dict(NOISE), t0=0.0
    )
    predictor = MonteCarlo(CentrifugalPump(process_noise=dict.fromkeys(start, 0.0) | PROCESS_NOISE))
    for i, reading in enumerate(readings[: cuts[-1] + 1]):
        estimator.estimate((i + 1) * PERIOD * STEP, load, model.OutputContainer(reading), dt=STEP)
        if i in cuts:
            ends = predictor.predict(
                estimator.x.sample(SIMULATIONS),
                lambda t, x=None: load,
                events=[EVENT],
                dt=STEP,
                save_freq=1e9,
            ).time_of_event
            yield np.quantile(ends.key(EVENT), (0.05, 0.5, 0.95))


def by_profust(start, readings, cuts, random):
    band = {"good": [-np.inf, LIMIT - 10], "limit": [-np.inf, LIMIT + 10]}
    signals = {"Tt": {"noise": NOISE["Tt"], "drift": 1e-3}}
    monitor = Monitor.from_config(
        {"plant": "level-trend", "parameters": {"signals": signals}, "variables": {"Tt": band}}
    )
    for i, reading in enumerate(readings[: cuts[-1] + 1]):
        record = monitor.update({"t": (i + 1) * PERIOD * STEP, "Tt": reading["Tt"]})
        if i in cuts:
            yield [record.get(key, np.nan) for key in KEYS]


def main():
    warnings.simplefilter("ignore")
    np.random.seed(0)  # for progpy's resampling
    start, random = warmed_up(), np.random.default_rng(0)
    runs = [run_to_failure(start, random) for _ in range(RUNS)]
    heading("", "Life given", "Covered", "Median error", "Median width", "Time for one pump")
    for name, method in (("progpy", by_progpy), ("profust", by_profust)):
        predicted, left, began = [], [], time.process_time()
        for readings, life in runs:
            cuts = [int(share * len(readings)) for share in SHARES]
            predicted += method(start, readings, cuts, random)
            left += [(life - (cut + 1) * PERIOD) * STEP for cut in cuts]
        seconds = (time.process_time() - began) / RUNS
        row(name, *scores(np.array(predicted), np.array(left)), f"{seconds:.2g} s")


if __name__ == "__main__":
    main()
