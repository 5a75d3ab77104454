"""The compiled path beside the baseline, with EKF, PPR and forecast at every sample."""

import time

import numpy as np

from models.quadrotor import Quadrotor
from monitor import Monitor
from tests.benchmarks import baseline
from tests.support import PAPERS_FILTER, TRACKING_ALONE, column, flight

ROUNDS = 15
EVERY_SAMPLE = {"evaluation": {"period": 0.1, "window": 0.1}}
SAME_WORK = EVERY_SAMPLE | PAPERS_FILTER | TRACKING_ALONE


def baseline_job(samples):
    plant = Quadrotor()
    readings, lifts = (
        np.array([[sample[key] for key in keys] for sample in samples])
        for keys in (plant.outputs, plant.inputs)
    )
    return lambda: baseline.run(readings, lifts, 0.1)


def array_job(samples, config=SAME_WORK):
    monitor = Monitor.from_config(config)
    columns = {key: column(samples, key) for key in samples[0]}
    return lambda: monitor.update_arrays(columns)


def batch_job(samples, engine="numba"):
    monitor = Monitor.from_config(SAME_WORK | {"engine": engine})
    return lambda: monitor.update_many(samples)


def single_job(samples):
    monitor = Monitor.from_config(SAME_WORK)
    return lambda: list(map(monitor.update, samples))


def disagreement(samples):
    records = batch_job(samples)()
    ours = np.column_stack([column(records, "ppr"), column(records, "forecast")])
    return np.abs(ours - baseline_job(samples)())[20:].max()


JOBS = {
    "filterpy + scipy baseline, arrays in and out": baseline_job,
    "compiled, `update_arrays`": array_job,
    "compiled, `update_many`, records included": batch_job,
    "compiled, one `update` a sample": single_job,
    "filterpy engine, `update_many`": lambda samples: batch_job(samples, "filterpy"),
    "compiled, `update_arrays`, with rotors and sensors diagnosed": lambda samples: array_job(
        samples, EVERY_SAMPLE
    ),
}


def main():
    samples = flight("gradual")
    print(f"largest difference from the baseline's PPR and forecast: {disagreement(samples):.0e}\n")
    seconds = {name: [] for name in JOBS}
    for _ in range(ROUNDS):  # in turn, so that a busy moment slows them all
        for name, prepare in JOBS.items():
            job, began = prepare(samples), time.perf_counter()
            job()
            seconds[name].append(time.perf_counter() - began)
    print("| Path | µs a sample | Times the baseline's speed |\n|---|---|---|")
    slow = np.median(next(iter(seconds.values())))
    for name, times in seconds.items():
        typical = np.median(times)
        print(f"| {name} | {typical / len(samples) * 1e6:.1f} | {slow / typical:.1f} |")


if __name__ == "__main__":
    main()
