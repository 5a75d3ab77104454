"""`profust diagnose`."""

import json
import logging
import math
import shutil
import sys
from pathlib import Path
from typing import Any

from rich.table import Table
from rich.text import Text

from monitor.analysis.diagnosability.excitation import Excitation, default_excitation
from monitor.analysis.diagnosability.prediction import predict
from monitor.calibration.recordings import read_recordings
from monitor.cli.style import SafeConsole
from monitor.config.load import Config, load_config
from monitor.errors import InputError, brief

log = logging.getLogger("profust")

_PIPE_WIDTH = 200  # columns, so that a table in a file has a line for each fault


def run_diagnose(
    source: str, recording: Path | None, inputs: list[str], period: float | None, as_json: bool
) -> None:
    config = load_config(source)
    if not config.faults:
        raise InputError(f"{source}: give sensors, actuators or parameters under [faults]")
    if period is not None and not 1e-9 <= period <= 1e6:
        raise InputError("--period must be a number of seconds above 0")
    if recording is None:
        usual = dict(map(_assignment, inputs))
        excitation = default_excitation(config.model, usual, period)
        initial = zip(config.model.inputs, config.model.u0, strict=True)
        if guessed := [name for name, value in initial if not value and name not in usual]:
            log.warning(
                "%s is taken to be about 1, and the result holds only if it is; "
                "give a recording, or --input NAME=NUMBER",
                ", ".join(guessed),
            )
    elif inputs or period:
        raise InputError("--input and --period are for a simulation, and not for a recording")
    else:
        excitation = _recorded(recording, config)
    result = predict(config, excitation)
    if as_json:
        print(json.dumps(result, indent=2, allow_nan=False))
    else:
        _show(result)


def _assignment(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    try:
        if name and math.isfinite(float(value)):
            return name.strip(), float(value)
    except ValueError:
        pass
    raise InputError(f"--input {brief(text)}: write NAME=NUMBER")


def _recorded(path: Path, config: Config) -> Excitation:
    recordings = read_recordings([path], config)
    longest = max(recordings, key=lambda each: len(each.rows))
    if len(recordings) > 1:
        log.warning("%s has several vehicles; the one with the most samples is used", path)
    for name in (*config.model.inputs, *config.model.outputs):
        if len(longest.series(name)[0]) == 0:
            log.warning("%s has no %s", path, name)
    return Excitation(f"the recording {path.name}", longest.keys, longest.rows, is_recorded=True)


def _show(result: dict[str, Any]) -> None:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPE_WIDTH
    console = SafeConsole(highlight=False, width=width)
    console.print(Text(f"Judged on {result['excitation']}."))
    console.print(Text(f"Each fault comes as a step, and has {result['duration']:.4g} s to show."))
    table = Table(box=None, pad_edge=False)
    for heading in ("Fault", "Smallest named", "Time to detect", "Told from the others"):
        table.add_column(heading, overflow="fold")
    for fault in result["faults"]:
        cells = [fault["fault"], _smallest(fault), _example(fault), _isolation(fault, result)]
        table.add_row(*map(Text, cells))
    with console.capture() as capture:
        console.print(table)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))


def _change(fault: dict[str, Any], change: float) -> str:
    healthy = fault["healthy"]
    value = float(f"{100 * change / abs(healthy) if healthy else change:.2g}")
    return f"{value:g} %" if healthy else f"{value:g}"


def _smallest(fault: dict[str, Any]) -> str:
    if fault["detectable"]:
        return _change(fault, fault["smallest_change"])
    return f"none up to {_change(fault, fault['limit'])}"


def _example(fault: dict[str, Any]) -> str:
    if fault["example_delay"] is None:
        return "-"
    delay = float(f"{fault['example_delay']:.2g}")
    return f"{_change(fault, fault['example_change'])} in {delay:g} s"


def _isolation(fault: dict[str, Any], result: dict[str, Any]) -> str:
    """The rivals that it cannot be told from, or else the one that needs the largest change."""
    needed = {}
    for pair in result["pairs"]:
        if fault["fault"] in pair["faults"]:
            own = pair["faults"].index(fault["fault"])
            needed[pair["faults"][1 - own]] = pair["smallest_changes"][own]
    if not (fault["detectable"] and needed):
        return "-"
    if never := [rival for rival, change in needed.items() if change is None]:
        return f"not from {', '.join(never)}"
    rival = max(needed, key=needed.__getitem__)
    if needed[rival] <= fault["smallest_change"]:
        return "whenever it is named"
    return f"from {_change(fault, needed[rival])}; hardest is {rival}"
