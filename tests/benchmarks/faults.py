"""Measures the kind `fault` on simulated plants in closed loop. docs/faults.md has the results.

python -m tests.benchmarks.faults [PART ...] [--seeds N] [--plants NAME ...]
"""

import argparse
import time

import numpy as np

from monitor import Monitor
from monitor.analysis.diagnosability.excitation import Excitation
from monitor.analysis.diagnosability.prediction import predict
from monitor.config.load import load_config
from sim.closed_loop import PlantFault
from tests.plants import MOTOR, REACTOR, TANKS

RIGS = {"motor": MOTOR, "tanks": TANKS, "reactor": REACTOR}
SAMPLES, ONSET, RAMP = 3000, 500, 1500
WRONG_NOISES = ((1, 1), (3, 3), (1 / 3, 1 / 3), (3, 1 / 3), (1 / 3, 3))


def drawn(rig, target, seed, ramp=0):
    """A fault of 10 to 30 %. Sensors and parameters go either way, and actuators weaken."""
    random = np.random.default_rng([seed, rig.targets.index(target)])
    sign = -1 if target.startswith("actuator") else random.choice([-1, 1])
    start = (ONSET + random.integers(200)) * rig.period
    return rig.fault(target, sign * random.uniform(0.1, 0.3), start=start, ramp=ramp * rig.period)


def run(config, rig, *faults, seed, samples=SAMPLES):
    return Monitor(config).update_many(rig.samples(samples, *faults, seed=seed))


def named(record):
    return record["fault"].split(",") if "fault" in record else []


def isolation(name, rig, seeds):
    """The verdict is that of the last record. Size errors are shares of the change."""
    for shape, ramp, noises in (("step", 0, 1), ("drift", RAMP, 1), ("step, Q and R off", 0, 4)):
        wrong = WRONG_NOISES[1:] if noises > 1 else WRONG_NOISES[:1]
        configs = [load_config(rig.config(Q, R)) for Q, R in wrong]
        found, among, alone, misled, errors, delays, misses = 0, 0, 0, 0, [], [], {}
        for target in rig.targets:
            for seed in range(seeds):
                fault = drawn(rig, target, seed, ramp)
                records = run(configs[seed % noises], rig, fault, seed=seed)
                last = records[-1]
                found += last["status"] in ("warning", "critical")
                among += target in named(last)
                misled += any(named(each) and target not in named(each) for each in records)
                if named(last) != [target]:
                    misses[target] = misses.get(target, 0) + 1
                    continue
                alone += 1
                change = fault.size - rig.healthy(target)
                errors.append(abs((last["fault_size"] - fault.size) / change))
                first = next(each["t"] for each in records if target in named(each))
                delays.append((first - fault.start) / rig.period)
        print(
            f"{name}, {shape}: {seeds * len(rig.targets)} runs, {found} found, {among} among those "
            f"named, {alone} named alone, {misled} ever misnamed; {np.sum(np.less(errors, 0.1))} "
            f"sizes within 10 %, median {np.median(errors):.1%}, worst {max(errors):.1%}; "
            f"median delay {np.median(delays):.0f} samples; missed {misses or 'none'}"
        )


def healthy(name, rig, seeds):
    configs, alarms = [load_config(rig.config(Q, R)) for Q, R in WRONG_NOISES], 0
    for seed in range(seeds):
        samples = rig.samples(30_000, seed=seed)
        for config in configs:
            alarms += any("fault" in each for each in Monitor(config).update_many(samples))
    hours = seeds * 30_000 * rig.period / 3600
    print(
        f"{name}, healthy: {alarms} runs with a fault named, in {hours:.1f} h at each of 5 noises"
    )


def undeclared(name, rig, seeds):
    shares, at_end = [], []
    for target in rig.targets:
        part, _, left_out = target.partition(":")
        settings = rig.config()
        settings["faults"][f"{part}s"].remove(left_out)
        config = load_config(settings)
        for seed in range(seeds):
            fault = drawn(rig, target, seed)
            after = [r for r in run(config, rig, fault, seed=seed) if r["t"] > fault.start]
            shares.append(np.mean(["fault" in each for each in after]))
            at_end.append("fault" in after[-1])
    print(
        f"{name}, not declared: another is named for {np.mean(shares):.0%} of the time, and at "
        f"the end of {sum(at_end)} of {len(at_end)} runs"
    )


def predictions(name, rig, seeds):
    """With no least change, so that the noise alone sets the smallest fault."""
    config = load_config(rig.config(least_change=0, least_bias=0))
    samples = rig.samples(SAMPLES)
    rows = np.array([list(each.values()) for each in samples])
    result = predict(config, Excitation("", tuple(samples[0]), rows))
    hidden = [each["fault"] for each in result["faults"] if not each["detectable"]]
    print(f"{name}, predicted not to be detectable: {hidden or 'none'}")
    start, shares = samples[-1]["t"] - result["duration"], {}
    for factor in (0.5, 1, 2):
        hits = []
        for each in filter(lambda each: each["detectable"], result["faults"]):
            size = each["healthy"] + factor * each["smallest_change"]
            fault = PlantFault(each["fault"], size, start)
            for seed in range(1, 1 + seeds):
                records = run(config, rig, fault, seed=seed)
                hits.append(any(fault.target in named(record) for record in records))
        shares[factor] = f"{np.mean(hits):.0%}"
    print(f"{name}, share named at multiples of the smallest that is predicted: {shares}")


def cost(name, rig, seeds):
    plain = {key: value for key, value in rig.config().items() if key != "faults"}
    well, ill = rig.samples(10_000), rig.samples(10_000, rig.fault(rig.targets[0], 0.2))
    cases = [(plain | {"model": {"enabled": False}}, well), (plain, well)]
    cases += [(rig.config(), well), (rig.config(), ill)]
    times = np.full(len(cases), np.inf)
    for _ in range(7):
        for i, (settings, samples) in enumerate(cases):
            update, start = Monitor.from_config(settings).update, time.process_time()
            for sample in samples:
                update(sample)
            times[i] = min(times[i], (time.process_time() - start) / len(samples) * 1e6)
    print(
        f"{name}, µs an update: {times[0]:.2f} with neither kind, {times[1]:.2f} with `model`, "
        f"{times[2]:.2f} with {len(rig.targets)} faults declared too ({times[2] / times[0]:.2f} "
        f"times the first), {times[3]:.1f} with one present"
    )


PARTS = {each.__name__: each for each in (isolation, healthy, undeclared, predictions, cost)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--plants", nargs="+", choices=RIGS, default=list(RIGS))
    arguments = parser.parse_args()
    for part in arguments.parts:
        for name in arguments.plants:
            PARTS[part](name, RIGS[name], arguments.seeds)
