"""The compiled path beside the baseline, with EKF, PPR and forecast at every sample."""

import math
import re
import time

import numpy as np

from models.quadrotor import Quadrotor
from monitor import Monitor
from tests.benchmarks import baseline
from tests.benchmarks.tables import heading, row
from tests.support import (
    PAPERS_FILTER,
    ROOT,
    TRACKING_ALONE,
    WITHOUT_OPTIONAL_KINDS,
    column,
    flight,
    real_flight,
    samples_of,
)

ROUNDS = 15
EVERY_SAMPLE = {"evaluation": {"period": 0.1, "window": 0.1}}
SAME_WORK = EVERY_SAMPLE | PAPERS_FILTER | TRACKING_ALONE
ROTORS_ALONE = {"plant": "multirotor"} | WITHOUT_OPTIONAL_KINDS
TEXTS = {"frame", "mode", "message"}


def documented_tank():
    code = re.search(
        r"# tank.py\n(.*?)```", (ROOT / "docs/plants.md").read_text("utf-8"), re.DOTALL
    )
    exec(code[1], names := {})
    return names["Tank"](outlet=0.1)


TANK = {
    "plant": documented_tank(),
    "variables": {"level": {"setpoint": 1, "good": 0.1, "limit": 0.4}},
}


def readings_and_lifts(samples):
    plant = Quadrotor()
    return [
        np.array([[each[key] for key in keys] for each in samples])
        for keys in (plant.outputs, plant.inputs)
    ]


def baseline_job(samples, config=None):
    arrays = readings_and_lifts(samples)
    return lambda: baseline.run(*arrays, 0.1)


def array_job(samples, config):
    monitor, columns = (
        Monitor.from_config(config),
        {key: column(samples, key) for key in {key for each in samples for key in each} - TEXTS},
    )
    return lambda: monitor.update_arrays(columns)


def batch_job(samples, config):
    monitor = Monitor.from_config(config)
    return lambda: monitor.update_many(samples)


def single_job(samples, config):
    monitor = Monitor.from_config(config)
    return lambda: list(map(monitor.update, samples))


def disagreement(samples):
    records = batch_job(samples, SAME_WORK)()
    ours = np.column_stack([column(records, "ppr"), column(records, "forecast")])
    return np.abs(ours - baseline_job(samples)())[20:].max()


def microseconds_a_sample(jobs, samples, rounds=ROUNDS):
    """Each job is a function that prepares it, and a configuration."""
    seconds = {name: [] for name in jobs}
    for _ in range(rounds):  # in turn, so that a busy moment slows them all
        for name, (prepare, config) in jobs.items():
            job, began = prepare(samples, config), time.perf_counter()
            job()
            seconds[name].append(time.perf_counter() - began)
    return {name: np.median(times) / len(samples) * 1e6 for name, times in seconds.items()}


def p99_of_update(samples, config):
    times = []
    for _ in range(ROUNDS):
        monitor = Monitor.from_config(config)
        for sample in samples:
            began = time.perf_counter()
            monitor.update(sample)
            times.append(time.perf_counter() - began)
    return np.percentile(times, 99) * 1e6


def main():
    samples = flight("gradual")
    print(f"largest difference from the baseline's PPR and forecast: {disagreement(samples):.0e}")
    paths = {
        "`update_arrays`": (array_job, {}),
        "`update_many`, records included": (batch_job, {}),
        "one `update`, record included": (single_job, {}),
        "`update_many` on the filterpy engine": (batch_job, {"engine": "filterpy"}),
    }
    configs = (SAME_WORK, EVERY_SAMPLE)
    jobs = {
        (name, k): (job, config | more)
        for name, (job, more) in paths.items()
        for k, config in enumerate(configs)
    }
    times = microseconds_a_sample({"baseline": (baseline_job, None)} | jobs, samples)
    heading("Path", "The same work", "The default's work")
    row("filterpy + scipy baseline", f"{times['baseline']:.0f} µs", "")
    for name in paths:
        row(
            name,
            *(
                f"{times[name, k]:.1f} µs, {times['baseline'] / times[name, k]:.1f} times"
                for k in (0, 1)
            ),
        )
    row(
        "one `update`, p99",
        *(f"{p99_of_update(samples, each):.0f} µs" for each in configs),
    )

    heading("A real flight under `multirotor`", "`update_arrays`", "One `update`")
    samples = samples_of(real_flight("arducopter-3.6-two-flights.bin"))
    configs = {"every check": "multirotor", "without the whole aircraft's": ROTORS_ALONE}
    ways = (array_job, single_job)
    jobs = {(name, job): (job, config) for name, config in configs.items() for job in ways}
    times = microseconds_a_sample(jobs, samples)
    for name in configs:
        row(name, *(f"{times[name, job]:.1f} µs" for job in ways))

    heading("A plant in Python, one `update`", "filterpy engine", "Compiled engine", "Ratio")
    levels = [{"t": k / 10, "level": 1 + 0.01 * math.sin(k), "inflow": 0.1} for k in range(2000)]
    jobs = {name: (single_job, TANK | {"engine": name}) for name in ("filterpy", "auto")}
    slow, fast = microseconds_a_sample(jobs, levels).values()
    row("the tank of plants.md", f"{slow:.1f} µs", f"{fast:.1f} µs", f"{slow / fast:.1f}")


if __name__ == "__main__":
    main()
