"""Moves each constant of the checks by ±30 %, and chooses each with one owner left out.

Compiled constants cannot be changed in a running process. So this builds a copy of the source in
which each is scaled by a variable of the environment, and scores the corpus in a process a trial.
"""

import json
import logging
import os
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from monitor.config.load import load_config
from tests.benchmarks.tables import heading, row
from tests.labelled import false_alarms, flight_of, owner, rows_of, scorer
from tests.spoiling import thinned
from tests.support import ROOT

FACTORS = (0.7, 1.3)
# These only add figures to the records, and the scorer looks at none of them.
UNSCORED = ("flight_summary", "mission", "esc", "signals", "kind", "battery.charge")
SETTINGS = (
    *("rotors.proof", "rotors.smoothing", "thrust.near", "thrust.hold", "status.tracking_delay"),
    *("status.outright_deadline", "status.deadline", "stream.stale_after"),
)
CONSTANT = re.compile(r"^((?:[A-Z_]+ = )?([A-Z_][A-Z_0-9]*) = -?\d+\.\d+)(?=\s|$)", re.MULTILINE)
PIECES = ("monitor", "models", "sim", "tests", "setup.py", "pyproject.toml", "README.md", "LICENSE")


def build(folder):
    """Returns the names of the constants that can be scaled."""
    ignored = shutil.ignore_patterns("*.so", "__pycache__", "compiled.*")
    for name in PIECES:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=ignored)
        else:
            shutil.copy(ROOT / name, folder)
    (folder.parent / "shared").symlink_to(ROOT.parent / "shared")
    names = []
    for path in [*(folder / "monitor/checks").rglob("*.py"), folder / "monitor/core/setpoint.py"]:
        module = ".".join(path.relative_to(folder).with_suffix("").parts[2:])
        if not module.startswith(UNSCORED):
            text = path.read_text("utf-8")
            names += [f"{module}.{match[2]}" for match in CONSTANT.finditer(text)]
            scaled = rf'\1 * float(__import__("os").environ.get("{module}.\2", 1))'
            path.write_text(CONSTANT.sub(scaled, text), "utf-8")
    subprocess.run([sys.executable, "setup.py", "-q", "build_ext", "-i"], cwd=folder, check=True)
    return sorted(names)


def cases():
    """Each is a row of an index, its owner, whether it has been thinned, and its flight."""
    owners = {}
    for each in (*rows_of("real"), *rows_of("more"), *rows_of("sitl")):
        flight, owners[each["file"]] = flight_of(each), owner(each)
        yield each, owner(each), False, flight
        if each["label"] == "healthy" and owner(each) != "sitl":
            yield each, owner(each), True, thinned(flight, 1, np.random.default_rng(0))
    for each in rows_of("grafts"):
        yield (
            each,
            owners[each["file"]],
            False,
            flight_of(each).between(end=float(each["onset"]) + 4),
        )


def is_named(each, records):
    """Whether a failure or a graft is named in time, by the scorer's rules."""
    onset = float(each["onset"] or "-inf")
    by, kind = float(each.get("by", onset + 3) or "inf"), each.get("expect", "rotor")
    return any(
        (kind in kinds or kind == "any") and each["rotor"] in ("", str(record.get("weak_rotor")))
        for record in records
        if onset <= record["t"] <= by and (kinds := scorer().kinds(record))
    )


def score_trial(path):
    """Runs in the copy, and prints what each case gives."""
    usual, tables = load_config("multirotor").settings, {"plant": "multirotor"}
    for name in os.environ.keys() & SETTINGS:
        table, key = name.split(".")
        tables[table] = {key: getattr(getattr(usual, table), key) * float(os.environ[name])}
    config, results = load_config(tables), []
    for each, whose, is_thinned, flight in pickle.loads(path.read_bytes()):
        records, label = flight.records(config), each.get("label", "failure")
        statuses = repr([(record["status"], record.get("cause")) for record in records])
        healthy = label == "healthy" and scorer().seconds(
            records, ("ok", "stale", *scorer().ALARMS)
        )
        results.append(
            {
                "owner": whose,
                "is_thinned": is_thinned,
                "false": false_alarms(each, records) if "label" in each else [],
                "named": label == "failure" and is_named(each, records),
                "hours": healthy / 3600,
                "digest": zlib.crc32(statuses.encode()),
            }
        )
    print(json.dumps(results))


def run_trial(folder, scales):
    command = [sys.executable, "-m", "tests.benchmarks.constants", "cases.pickle"]
    env = os.environ | {"PYTHONPATH": str(folder)} | {key: str(by) for key, by in scales.items()}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, check=True)
    return json.loads(done.stdout)


def totals(results, without=None):
    """The false alarms and the failures that are named, on all flights but one owner's."""
    kept = [each for each in results if each["owner"] != without]
    return sum(len(each["false"]) for each in kept), sum(each["named"] for each in kept)


def print_effects(usual, trials):
    heading("Constant", *(f"× {by}: flights changed; false alarms; named" for by in FACTORS))
    for name in dict.fromkeys(name for name, _ in trials):
        cells = []
        for results in (trials[name, by] for by in FACTORS):
            changed = sum(a["digest"] != b["digest"] for a, b in zip(usual, results, strict=True))
            false, named = np.subtract(totals(results), totals(usual))
            cells.append(f"{changed}; {false:+}; {named:+}")
        row(name, *cells)


def print_left_out(usual, trials):
    """An owner's flights are judged with every move that the other owners' would have chosen.

    That is one which names more of their failures with no more false alarms, or the reverse.
    """
    heading("Owner left out", "Healthy hours", "False alarms", "At 1 Hz", "From")
    total = np.zeros(3)
    for whose in sorted({each["owner"] for each in usual} - {"sitl"}):
        (false, named), times, causes = totals(usual, whose), {}, []
        for name, results in (("", usual), *trials.items()):
            their_false, their_named = totals(results, whose)
            is_better = (their_false, their_named) != (false, named)
            if results is usual or (is_better and their_false <= false and their_named >= named):
                for number, each in enumerate(results):
                    if each["owner"] == whose and each["false"]:
                        times.setdefault(number, set()).update(each["false"])
                        causes += [name] if name and each["false"] != usual[number]["false"] else []
        counts = [0, 0]
        for number, starts in times.items():
            episodes = scorer().episodes([{"t": t} for t in sorted(starts)])
            counts[usual[number]["is_thinned"]] += len(episodes)
        hours = sum(
            each["hours"] for each in usual if each["owner"] == whose and not each["is_thinned"]
        )
        row(
            whose,
            f"{hours:.2f}",
            *counts,
            ", ".join(f"{a} × {b}" for a, b in dict.fromkeys(causes)),
        )
        total += hours, *counts
    row("all", f"{total[0]:.2f}", *(f"{n:.0f}, {n / total[0]:.1f} an hour" for n in total[1:]), "")


def main():
    with tempfile.TemporaryDirectory() as temporary, ThreadPoolExecutor(os.cpu_count()) as pool:
        (folder := Path(temporary, "main")).mkdir()
        moves = [(name, by) for name in (*SETTINGS, *build(folder)) for by in FACTORS]
        (folder / "cases.pickle").write_bytes(pickle.dumps(list(cases())))
        usual = run_trial(folder, {})
        results = pool.map(lambda move: run_trial(folder, dict([move])), moves)
        trials = dict(zip(moves, results, strict=True))
    print_effects(usual, trials)
    print_left_out(usual, trials)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    score_trial(Path(sys.argv[1])) if sys.argv[1:] else main()
