"""Simulated wear and healthy variation, for the tests and the benchmark of remaining life."""

import numpy as np

from monitor import Monitor

HOUR = 3600.0
LIMIT = 10.0  # where the PPR of `config` is critical
SHARES = (0.5, 0.7, 0.9)  # of the time from the onset of wear to the limit
KEYS = ("remaining_life_low", "remaining_life", "remaining_life_high")


def config(noise=0.1, step=HOUR, drift=None, **life):
    """The default drift gives a filter that smooths over about ten samples."""
    drift = drift or 0.02 * noise / step**1.5
    return {
        "plant": "level-trend",
        "parameters": {"signals": {"v": {"noise": noise, "drift": drift}}},
        "variables": {"v": {"good": 5.0, "limit": 15.0}},
        "life": life,
    }


def wear(steps, growth=0.0, onset=0.0, baseline=0.0):
    """It reaches `LIMIT` at its last step. `onset` is a share of the steps."""
    share = np.maximum(np.linspace(0, 1, steps + 1) - onset, 0) / (1 - onset)
    shape = np.expm1(growth * share) / np.expm1(growth) if growth else share
    return baseline + (LIMIT - baseline) * shape


def wander(random, count, std, memory):
    """An AR(1) series whose correlation falls to 1/e in `memory` steps."""
    rho, values = np.exp(-1 / memory), random.normal(0, std, count)
    for i in range(1, count):
        values[i] = rho * values[i - 1] + np.sqrt(1 - rho**2) * values[i]
    return values


def lives(values, noise=0.1, step=HOUR, seed=0, t=None, settings=None, **others):
    """(samples, 3): the low end, the median and the high end, in steps; NaN where there is none."""
    readings = values + np.random.default_rng(seed).normal(0, noise, len(values))
    t = step * np.arange(len(values)) if t is None else t
    monitor = Monitor.from_config(settings or config(noise, step))
    columns = monitor.update_arrays({"t": t, "v": readings, **others})
    return np.column_stack([columns[key] for key in KEYS]) / step


def unit(random, signals=4, modes=1, conditions=1, missing=0.0, noise=0.3):
    """Hourly readings (hours, signals) of a machine under a varying load, until it fails."""
    plant = np.random.default_rng(7)  # what all units share
    directions = plant.uniform(2, 5, (modes, signals)) * plant.choice([-1, 1], (modes, signals))
    centres, loading = plant.normal(0, 60, (conditions, signals)), plant.normal(0, 1, signals)
    hours = int(200 * random.lognormal(0, 0.25))
    progress = wear(hours, random.normal(4, 0.7), baseline=random.uniform(0, 1)) / LIMIT
    readings = np.outer(progress * random.normal(1, 0.03), directions[random.integers(modes)])
    readings += centres[random.integers(conditions, size=hours + 1)]
    readings += np.outer(random.normal(0, signals > 1, hours + 1), loading)
    readings += random.normal(0, noise, readings.shape)
    return np.where(random.random(readings.shape) < missing, np.nan, readings)


def write_units(path, units):
    lines = [",".join(["vehicle", "t", *(f"s{i}" for i in range(units[0].shape[1]))])]
    for number, readings in enumerate(units):
        for hour, row in enumerate(readings):
            cells = ["" if np.isnan(each) else f"{each:.5f}" for each in row]
            lines.append(",".join([f"unit{number}", str(hour * HOUR), *cells]))
    path.write_text("\n".join(lines) + "\n")
    return path


def samples(readings):
    return [
        {"t": hour * HOUR} | {f"s{i}": float(each) for i, each in enumerate(row)}
        for hour, row in enumerate(readings)
    ]


def percent(share):
    return f"{100 * share:.0f} %"


def scores(predicted, left):
    """How often a life is given, and of those: covered, the median error, the median width."""
    is_given = np.isfinite(predicted[:, 1])
    (low, median, high), left = predicted[is_given].T, left[is_given]
    covered = np.mean((low <= left) & (left <= high))
    errors, widths = np.median(abs(median / left - 1)), np.median((high - low) / left)
    return map(percent, (is_given.mean(), covered, errors, widths))
