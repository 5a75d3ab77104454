"""Tells which plant a recording is of, and which series a file of no known plant holds."""

import itertools
import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import Any

from monitor.config.load import Config
from monitor.encoding import open_text
from monitor.errors import InputError
from monitor.files.columns import TIME_NAMES, fold
from monitor.files.csv_table import find_table
from monitor.files.formats import AUTOPILOT_LOGS, detect_format, open_samples
from monitor.files.numbers import looks_like_number
from monitor.source import Problems

_ROWS_TO_SURVEY = 500
_NOT_SERIES = {"t", "vehicle", "airborne", "frame", "recording", *TIME_NAMES}


def survey(path: Path, config: Config) -> tuple[str, dict[str, str]]:
    """The plant, and for level-trend each signal's column. `config` says how to read the file."""
    kind = detect_format(path)
    if kind in AUTOPILOT_LOGS:
        return "multirotor", {}
    names = _csv_series(path, config) if kind == "csv" else _json_series(path, config)
    folded = {fold(name) for name in names.values()}
    if {"roll", "lift1"} <= folded:
        return "quadrotor", {}
    if {"roll", "motor1"} <= folded or {"roll", "pitch", "yaw", "rollsp"} <= folded:
        return "multirotor", {}
    signals: dict[str, str] = {}
    for column, name in names.items():
        signal = _signal_name(name)
        while (
            signal in signals
            or signal.endswith("_rate")
            or signal in ("series", "weighted", "rotors")
        ):
            signal += "_"
        signals[signal] = column
    if not signals:
        raise InputError("no column but the time holds numbers")
    return "level-trend", signals


def _csv_series(path: Path, config: Config) -> dict[str, str]:
    """Each numeric column's heading, with its name less any unit."""
    with path.open("rb") as binary, open_text(binary, config.settings.csv.encoding) as text:
        table = find_table(text, config, any_signal=True)
        rows = [cells for _, cells, _ in itertools.islice(table.rows(), _ROWS_TO_SURVEY)]
    series = {}
    for place, heading in enumerate(table.headings):
        filled = [row[place] for row in rows if row[place]]
        is_numeric = 2 * sum(map(looks_like_number, filled)) > len(filled)
        is_clock = place == table.places["t"] or heading.name in _NOT_SERIES - {"t"}
        if is_numeric and heading.name and not is_clock:
            series[heading.text] = re.sub(r"\s*[(\[].*", "", heading.text)
    return series


def _json_series(path: Path, config: Config) -> dict[str, str]:
    numeric: Counter[str] = Counter()
    with open_samples(path, "jsonl", config, Problems(str(path))) as source:
        for _, sample in itertools.islice(source.samples, _ROWS_TO_SURVEY):
            items: Any = sample.items() if isinstance(sample, dict) else ()
            numeric.update(key for key, value in items if type(value) in (int, float))
    clock = config.settings.columns.get("t")
    return {
        key: key for key in numeric if key not in _NOT_SERIES and not (clock and key == clock.name)
    }


def _signal_name(name: str) -> str:
    plain = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", name)).strip("_") or "signal"
    return plain if plain.lower() in _NOT_SERIES else plain.lower()
