"""Draws the paper's three scenarios into a folder, and prints their figures over 20 seeds."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tests.support import PAPERS_FILTER, PAPERS_FORECAST, column, first_alarm, flight, monitored

COLOURS = {"roll": "#0072b2", "pitch": "#e69f00", "yaw": "#009e73", "z": "#cc79a7"}
KEYS = [*(f"ppr_{name}" for name in COLOURS), "ppr_series", "ppr_weighted"]
LEGEND = {"fontsize": 8, "frameon": False, "columnspacing": 1.0, "handlelength": 1.2}


def draw(scenario, flights, path):
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    state, each, system = figure.subplots(1, 3, sharex=True)
    t = column(flights[0], "t")

    def spread(axes, key, label, colour, shift=0.0, later=0.0):
        values = np.array([column(records, key) for records in flights]) - shift
        axes.fill_between(t + later, values.min(0), values.max(0), color=colour, alpha=0.2, lw=0)
        axes.plot(t + later, np.median(values, axis=0), color=colour, label=label, lw=1.3)

    for name, colour in COLOURS.items():
        spread(state, f"est_{name}", name, colour, shift=10 * (name == "z"))
        spread(each, f"ppr_{name}", name, colour)
    spread(system, "ppr_weighted", "weighted (eq. 24)", "#56b4e9")
    spread(system, "ppr_series", "series (eq. 23)", "black")
    spread(system, "forecast", "forecast 2 s before", "#d55e00", later=2.0)
    state.set(title="Estimate less setpoint (rad, m)", ylim=(-0.32, 0.14), xlim=(0, 80))
    each.set(title="PPR of each variable", ylim=(-0.03, 1.03))
    system.set(title="System PPR", ylim=(-0.03, 1.03))
    for axes in (state, each, system):
        axes.set_xlabel("time (s)")
        axes.grid(alpha=0.25)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=4, **LEGEND)
    figure.suptitle(f"{scenario}: median and range of {len(flights)} seeds", fontweight="bold")
    figure.savefig(path, dpi=90)


def print_row(name, flights):
    cells = [
        f"{np.mean([column(each, key, 70) for each in flights]):.3f} "
        f"({np.min([column(each, key) for each in flights]):.3f})"
        for key in KEYS
    ]
    first = [t for t in map(first_alarm, flights) if t < np.inf]
    cells.append(f"{min(first):.1f} to {max(first):.1f} s" if first else "none")
    print(f"| {name} | {' | '.join(cells)} |")


def main(folder):
    folder.mkdir(exist_ok=True)
    print("| Scenario | roll | pitch | yaw | z | series | weighted | First alarm |")
    print("|---" * 8 + "|")
    for scenario in ("fault-free", "fixed-fault", "gradual"):
        flights = [monitored(flight(scenario, seed), **PAPERS_FORECAST) for seed in range(20)]
        draw(scenario, flights, folder / f"{scenario}.png")
        print_row(scenario, flights)
    for scenario in ("fixed-fault", "gradual"):
        flights = [monitored(flight(scenario, seed), **PAPERS_FILTER) for seed in range(20)]
        print_row(f"{scenario}, 12 states", flights)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
