"""The figures of docs/remaining-life.md: `python -m tests.benchmarks.life [PART...]`."""

import logging
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from monitor import Monitor
from monitor.calibration.calibrate import calibrate
from sim.dc_motor import run_motor
from tests import wear
from tests.benchmarks.tables import heading, row
from tests.support import ROOT, SCRIPTS

SEEDS = 40


def degradation():
    heading("Wear", "Noise", "Life given", "Covered", "Median error", "Median width")
    for name, steps, growth, onset in (
        ("linear", 500, 0, 0),
        ("exponential, 3 time constants", 500, 3, 0),
        ("exponential, 6 time constants", 500, 6, 0),
        ("linear, in the last 5 % of the history", 10_000, 0, 0.95),
        ("exponential, in the last 5 %", 10_000, 3, 0.95),
    ):
        at = np.array([int(steps * (onset + (1 - onset) * share)) for share in wear.SHARES])
        for noise, wander in (("white", 0.0), ("with wander", 0.15)):
            predicted = []
            for seed in range(SEEDS):
                random = np.random.default_rng([seed, 1])
                values = wear.wear(steps, growth, onset, random.uniform(-1, 1))
                values += wear.wander(random, steps + 1, wander, 10)
                predicted.append(wear.lives(values[: at[-1] + 1], 0.2, seed=seed)[at])
            row(name, noise, *wear.scores(np.vstack(predicted), np.tile(steps - at, SEEDS)))


def healthy():
    count, step = 20_000, 60.0
    days = np.arange(count) * step / 86400
    heading("Healthy, for two weeks", "Runs with a life", "Records with a life")
    for name, make in {
        "noise": lambda random: np.zeros(count),
        "wander over 30 samples": lambda random: wear.wander(random, count, 1.2, 30),
        "wander over 3,000 samples": lambda random: wear.wander(random, count, 1.2, 3000),
        "steps": lambda random: np.repeat(random.uniform(-4, 4, 20), count // 20),
        "a daily cycle": lambda random: 4 * np.sin(2 * np.pi * (days + random.random())),
        "a warm-up": lambda random: -4 * np.expm1(-np.arange(count) / random.uniform(10, 300)),
    }.items():
        runs = [wear.lives(make(np.random.default_rng([i, 1])), 0.2, step, i) for i in range(SEEDS)]
        is_given = np.isfinite(np.array(runs)[:, :, 1])
        row(name, f"{is_given.any(axis=1).sum()} of {SEEDS}", f"{100 * is_given.mean():.3f} %")


def learnt():
    heading("Learnt from", "Life given", "Covered", "Median error", "Median width")
    for name, count, kind in (
        ("3 units, one signal", 3, {"signals": 1}),
        ("10 units, one signal", 10, {"signals": 1}),
        ("5 units, 4 signals, a fifth of the readings missing", 5, {"missing": 0.2}),
        ("30 units, 8 signals, 2 failure modes", 30, {"signals": 8, "modes": 2}),
        ("30 units, 8 signals, 6 operating conditions", 30, {"signals": 8, "conditions": 6}),
    ):
        predicted, left = [], []
        for seed in range(max(30 // count, 2)):
            random = np.random.default_rng([seed, 2])
            with tempfile.TemporaryDirectory() as folder:
                units = [wear.unit(random, **kind) for _ in range(count)]
                path, out = (
                    wear.write_units(Path(folder, "units.csv"), units),
                    Path(folder, "a.toml"),
                )
                out.write_text(calibrate([path], out=out, to_failure=True))
                for _ in range(max(count, 6)):
                    samples = wear.samples(wear.unit(random, **kind))
                    records = Monitor.from_config(out).update_many(samples)
                    for at in (int(share * len(records)) for share in wear.SHARES):
                        predicted.append([records[at].get(key, np.nan) for key in wear.KEYS])
                        left.append(records[-1]["t"] - records[at]["t"])
        row(name, *wear.scores(np.array(predicted), np.array(left)))


def engines():
    """The shared scorer has the rules, so that the figures compare with others'."""
    if (scorer := ROOT.parent / "shared" / "plants" / "score.py").exists():
        print(flush=True)
        subprocess.run(
            [sys.executable, scorer, "engines"],
            env=os.environ | {"PROFUST": str(SCRIPTS / "profust")},
            check=True,
        )


def cost():
    count, random = 50_000, np.random.default_rng(0)

    def one_signal(values):
        readings = (values + random.normal(0, 0.2, count)).tolist()
        return wear.config(0.2, 60.0), [{"t": 60.0 * i, "v": v} for i, v in enumerate(readings)]

    band = {"speed": {"setpoint": "streamed", "good": 30, "limit": 60}}
    heading("One `update`", "Without `[life]`", "With it")
    for name, (config, samples) in {
        "a healthy motor at 100 Hz": (
            {"plant": "dc-motor", "variables": band},
            list(run_motor(300)),
        ),
        "one healthy signal, with a record for each sample": one_signal(np.zeros(count)),
        "the same, wearing throughout": one_signal(wear.wear(count - 1, 3)),
    }.items():
        best = {False: np.inf, True: np.inf}
        for enabled in (False, True) * 15:
            update = Monitor.from_config(config | {"life": {"enabled": enabled}}).update
            start = time.process_time()
            for sample in samples:
                update(sample)
            best[enabled] = min(best[enabled], time.process_time() - start)
        row(name, *(f"{1e6 * each / len(samples):.2f} µs" for each in best.values()))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for part in (degradation, healthy, learnt, engines, cost):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
