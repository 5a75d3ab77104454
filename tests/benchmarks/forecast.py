"""How good the forecast is, beside the guess that nothing changes."""

import numpy as np

from monitor.core.forecast import HoltWinters
from monitor.core.settings import Forecast
from tests.support import FLIGHTS, column, flight, monitored, replayed

SETTINGS = Forecast()
AHEAD = SETTINGS.horizon


def variable_errors(records, name):
    """For each forecast of the estimate: its error, no change's error, and its variance."""
    values, smoother, rows = column(records, f"est_{name}"), HoltWinters(SETTINGS), []
    for value, later in zip(values, values[AHEAD:], strict=False):
        smoother.learn(value)
        smoother.project(AHEAD)
        rows.append((later - smoother.mean, later - value, smoother.variance))
    return np.array(rows[SETTINGS.warmup :])


def ppr_errors(records):
    ppr, forecast = column(records, "ppr"), column(records, "forecast")
    errors = np.column_stack([forecast[:-AHEAD], ppr[:-AHEAD]]) - ppr[AHEAD:, None]
    return errors[np.isfinite(errors).all(axis=1)]


def time_to_limit_errors(records):
    crossed = next(record["t"] for record in records if record["ppr"] < 0.5)
    truth = crossed - column(records, "t", crossed - 15, crossed - 5)
    return column(records, "time_to_limit", crossed - 15, crossed - 5) - truth


def main():
    print("| Scenario | Variable | RMS error | No change | 95 % interval holds |")
    print("|---" * 5 + "|")
    runs = {
        name: [monitored(flight(name, seed)) for seed in range(20)]
        for name in ("fault-free", "fixed-fault", "gradual")
    }
    for scenario, flights in runs.items():
        for name, unit in (("roll", "mrad"), ("z", "mm")):
            error, naive, variance = np.vstack([variable_errors(each, name) for each in flights]).T
            ours, theirs = (1e3 * np.sqrt(np.mean(each**2)) for each in (error, naive))
            held = np.mean(np.abs(error) <= 1.96 * np.sqrt(variance))
            print(f"| {scenario} | {name} | {ours:.1f} {unit} | {theirs:.1f} {unit} | {held:.1%} |")

    print("\n| Flights | Mean error of `forecast` | No change |\n|---|---|---|")
    real = {path.name: [replayed(path)] for path in FLIGHTS.glob("px4-1.9-aggressive.ulg")}
    for name, flights in (runs | real).items():
        ours, theirs = np.abs(np.vstack([ppr_errors(each) for each in flights])).mean(axis=0)
        print(f"| {name} | {ours:.4f} | {theirs:.4f} |")

    errors = np.concatenate([time_to_limit_errors(each) for each in runs["gradual"]])
    print(
        f"\ntime_to_limit, 5 to 15 s before the crossing: in {np.isfinite(errors).mean():.0%} "
        f"of records; median error {np.nanmedian(errors):+.1f} s; 5th to 95th percentile "
        f"{np.nanpercentile(errors, 5):+.1f} to {np.nanpercentile(errors, 95):+.1f} s"
    )


if __name__ == "__main__":
    main()
