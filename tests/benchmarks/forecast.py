"""How good the forecasts are beside the guess that nothing changes, and the choice of `DAMPING`."""

import csv
import itertools
import logging
import lzma
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from monitor.core.forecast import DAMPING, DampedTrend
from monitor.core.settings import Forecast
from tests.support import CORPUS, column, flight, monitored, samples_of

METHODS = ("damped", "holt-winters")
VARIABLES = ("roll", "pitch", "yaw", "z")
KINDS = ("battery", "vibration", "compass", "navigation", "oscillation")
AHEAD, PERIOD = Forecast().horizon, 0.2
LOOKAHEAD_SECONDS = Forecast().lookahead * PERIOD
GRID = list(itertools.product((0.1, 0.2, 0.3), (0.02, 0.03, 0.05), (2.0, 3.0), (0.04, 0.06)))


def healthy_flights():
    """The repository and the samples of each."""
    with tempfile.TemporaryDirectory() as folder:
        for name in ("real", "sitl"):
            index = (CORPUS / name / "index.tsv").read_text("utf-8").splitlines()
            for row in csv.DictReader(index, delimiter="\t"):
                if row["label"] == "healthy":
                    packed, log = CORPUS / name / f"{row['file']}.xz", Path(folder, row["file"])
                    log.write_bytes(lzma.decompress(packed.read_bytes()))
                    yield row.get("repo", name), samples_of(log)


def by_method(samples, **config):
    return {each: monitored(samples, forecast={"method": each}, **config) for each in METHODS}


def errors(flights, suffixes):
    """Of each method's forecast and of no change, against the PPR that came: (records, 3)."""
    rows = []
    for runs, suffix in itertools.product(flights, suffixes):
        ppr = column(runs["damped"], f"ppr{suffix}")
        guesses = np.column_stack([*(column(runs[m], f"forecast{suffix}") for m in METHODS), ppr])
        rows.append(guesses[:-AHEAD] - ppr[AHEAD:, None])
    every = np.vstack(rows)
    return every[np.isfinite(every).all(axis=1)]


def print_errors(name, flights, suffixes=("",)):
    missed = 1e3 * errors(flights, suffixes)
    both = zip(np.abs(missed).mean(axis=0), np.sqrt(np.mean(missed**2, axis=0)), strict=True)
    print(f"| {name} | {' | '.join(f'{mean:.2f} ({rms:.0f})' for mean, rms in both)} |")


def false_alarms(records):
    """Countdowns, under 2 s apart as one, after which the PPR stays over its limit for 30 s."""
    t, left = column(records, "t"), column(records, "time_to_limit")
    begun = t[left > 0][np.diff(t[left > 0], prepend=-np.inf) >= 2]
    return sum(not (left[(t >= at) & (t <= at + LOOKAHEAD_SECONDS)] == 0).any() for at in begun)


def countdown(records):
    """How long before the limit it began, with no pause of 2 s, and its errors from 15 to 5 s."""
    t, left = column(records, "t"), column(records, "time_to_limit")
    crossed = t[left == 0][0]
    told = t[np.isfinite(left) & (t <= crossed)]
    lead = crossed - told[np.diff(told, prepend=-np.inf) >= 2][-1]
    return lead, (left - (crossed - t))[(crossed - 15 <= t) & (t <= crossed - 5)]


def print_time_to_limit(method, healthy, ramps):
    hours = sum(np.isfinite(column(runs[method], "ppr")).sum() for runs in healthy) * PERIOD / 3600
    false = sum(false_alarms(runs[method]) for runs in healthy)
    leads, missed = zip(*(countdown(runs[method]) for runs in ramps), strict=True)
    print(
        f"| {method} | {np.median(leads):.1f} s ({min(leads):.1f} s) "
        f"| {np.nanmedian(np.concatenate(missed)):+.1f} s | {false} in {hours:.2f} h |"
    )


def offset_ratio(flights, damping):
    """The RMS error of the offsets' forecast over that of no change, as a mean over variables."""
    squares = np.zeros((len(VARIABLES), 2))
    for offsets in flights:
        for place, values in enumerate(offsets):
            trend, means = DampedTrend(Forecast(), damping), []
            for value in values.tolist():
                trend.reset() if value != value else trend.update(value)
                trend.predict(AHEAD)
                means.append(trend.mean)
            missed = np.column_stack([means, values])[:-AHEAD] - values[AHEAD:, None]
            squares[place] += np.sum(missed[np.isfinite(missed).all(axis=1)] ** 2, axis=0)
    squares = squares[squares[:, 1] > 0]
    return np.mean(np.sqrt(squares[:, 0] / squares[:, 1])) if len(squares) else np.nan


def print_choice(by_repository, ramps):
    """The constants with the least error on healthy flights and ramps together."""

    def ratios(flights):
        offsets = [[column(runs["damped"], f"offset_{v}") for v in VARIABLES] for runs in flights]
        return np.array([offset_ratio(offsets, damping) for damping in GRID])

    on_ramps, table = ratios(ramps), {name: ratios(each) for name, each in by_repository.items()}
    table = {name: each for name, each in table.items() if np.isfinite(each).all()}
    print(f"\nIn use: {DAMPING}\n| Left out | Chosen on the rest | Its error over no change's |")
    for name in [*table, None]:
        rest = np.mean([each for other, each in table.items() if other != name], axis=0)
        best = np.argmin(rest + on_ramps)
        print(f"| {name} | {GRID[best]} | {table.get(name, rest)[best]:.3f} |")


def main():
    logging.disable(logging.WARNING)
    by_repository = defaultdict(list)
    for repository, samples in healthy_flights():
        by_repository[repository].append(by_method(samples, plant="multirotor"))
    healthy = [runs for each in by_repository.values() for runs in each]
    papers = {
        name: [by_method(flight(name, seed)) for seed in range(20)]
        for name in ("fixed-fault", "gradual")
    }
    fading = [by_method(flight("fading-battery", seed), plant="multirotor") for seed in range(5)]

    print("Mean (RMS) error, in thousandths\n| Flights | damped | holt-winters | No change |")
    print_errors("healthy", healthy)
    print_errors("healthy, the other checks", healthy, [f"_{kind}" for kind in KINDS])
    for name, flights in papers.items():
        print_errors(name, flights)
    print_errors("fading-battery", fading, ["_battery"])
    print("\n| Method | Lead, median (least) | Median error | False countdowns |")
    for method in METHODS:
        print_time_to_limit(method, healthy, papers["gradual"])
    print_choice(by_repository, [by_method(flight("gradual", seed)) for seed in range(100, 105)])


if __name__ == "__main__":
    main()
