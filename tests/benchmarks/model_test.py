"""The kind `model`: its false alarms, what it finds, and what it adds to the time of an update."""

import itertools
import logging
import math
import tempfile
import time
from pathlib import Path

import numpy as np

from models.dc_motor import DcMotor
from monitor import Monitor
from sim.closed_loop import PlantFault
from sim.dc_motor import run_motor
from tests.benchmarks.tables import heading, row
from tests.machines import MOTOR, TANK, coupled_series, learnt_from, misfits, run_tank
from tests.support import monitored

SEEDS, ROUNDS = 20, 15
SHARES = (0.1, 0.3)


def guessed_motor(process, measurement):
    motor = DcMotor()
    scales = {"noise": math.sqrt(measurement), "drift": math.sqrt(process)}
    names = [(f"{signal}_{part}", part) for signal in ("current", "speed") for part in scales]
    return MOTOR | {"parameters": {n: getattr(motor, n) * scales[part] for n, part in names}}


def guessed_tank(process, measurement):
    return TANK | {"parameters": {"process": process, "measurement": measurement}}


def alarms(records):
    found = {each["t"] for each in misfits(records)}
    return sum(a["t"] not in found and b["t"] in found for a, b in itertools.pairwise(records))


def false_alarms():
    heading("Healthy runs", "hours", "alarms at 10 an hour", "Q, R off 3 times: alarms")
    for name, guessed, run, seconds in (
        ("motor", guessed_motor, run_motor, 360),
        ("tank", guessed_tank, run_tank, 3600),
    ):
        exact = off = 0
        for seed in range(SEEDS):
            samples = list(run(seconds, seed=seed))
            rate = {"false_alarms_per_hour": 10, "noise_margin": 1}
            exact += alarms(monitored(samples, **guessed(1, 1), model=rate))
            for scales in itertools.product((1 / 3, 3), repeat=2):
                off += alarms(monitored(samples, **guessed(*scales)))
        hours = SEEDS * seconds / 3600
        row(name, f"{hours:g}", f"{exact / hours:.1f} an hour", off)


def faults(share):
    motor = {
        "sensor:speed": 100 * share,
        "sensor:armature_current": share,
        "actuator:armature_voltage": 1 - share,
        "parameter:resistance": 1 + share,
        "parameter:friction": 0.001 * (1 + share),
    }
    tank = {
        "sensor:level": share,
        "sensor:temperature": 20 * share,
        "actuator:inflow": 1 - share,
        "actuator:heat": 1 - share,
        "parameter:outlet": 0.1 * (1 + share),
    }
    return motor, tank


def detection(folder):
    heading("Plant and model", "size", "found", "median delay", "alarms before")
    plants = (("motor", MOTOR, run_motor, 20.0), ("tank", TANK, run_tank, 600.0))
    for number, (name, given, run, onset) in enumerate(plants):
        learnt = learnt_from(folder, list(run(6 * onset, seed=1000)))
        for how, settings in (("given", given), ("learnt", learnt)):
            for share in SHARES:
                delays, early = [], 0
                for (target, size), seed in itertools.product(
                    faults(share)[number].items(), range(SEEDS)
                ):
                    samples = run(2 * onset, [PlantFault(target, size, onset)], seed)
                    times = [each["t"] for each in misfits(monitored(samples, **settings))]
                    delays.append(min([t - onset for t in times if t >= onset], default=math.inf))
                    early += any(t < onset for t in times)
                found = f"{np.isfinite(delays).sum()} of {len(delays)}"
                row(f"{name}, {how}", f"{share:.0%}", found, f"{np.median(delays):.1f} s", early)


def update_time(settings, samples):
    update = Monitor.from_config(settings).update
    began = time.process_time()
    for sample in samples:
        update(sample)
    return (time.process_time() - began) / len(samples)


def cost(folder):
    heading("Plant", "calibrate", "one update", "over that without")
    cases = [("motor, 100 Hz", MOTOR, list(run_motor(100)), ""), ("tank", TANK, run_tank(1500), "")]
    for size in (13, 26, 52, 104):
        began = time.process_time()
        settings = learnt_from(folder, coupled_series(size, 1000, 1))
        took = f"{time.process_time() - began:.1f} s"
        cases.append((f"{size} series", settings, coupled_series(size, 1000, 2), took))
    for name, settings, samples, took in cases:
        without = settings | {"model": {"enabled": False}}
        times = [
            [update_time(each, samples) for each in (settings, without)] for _ in range(ROUNDS)
        ]
        ratio = np.median([whole / bare for whole, bare in times])
        row(name, took, f"{1e6 * np.median(times, axis=0)[0]:.1f} µs", f"{ratio:.2f} times")


def main():
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        cost(Path(folder))
        false_alarms()
        detection(Path(folder))


if __name__ == "__main__":
    main()
