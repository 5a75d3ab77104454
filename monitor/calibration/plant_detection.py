"""Detects which plant a recording is of, and which series a file of no known plant holds."""

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from monitor.config.load import Config
from monitor.config.units import find_unit
from monitor.config.vehicle_classes import MULTIROTOR, VEHICLE_CLASSES
from monitor.errors import InputError, brief
from monitor.files.columns import TIME_NAMES, find_columns, normalise_name, read_heading
from monitor.files.csv_table import find_table
from monitor.files.formats import AUTOPILOT_LOGS, detect_format
from monitor.files.jsonl import JsonReader
from monitor.files.numbers import is_missing, looks_like_number, split_unit
from monitor.files.packed import Unpacked
from monitor.files.shapes import device_names
from monitor.io.encoding import open_text
from monitor.io.source import Problems
from monitor.replay.runner import naming_the_file

log = logging.getLogger("profust")

# The plant for recordings that are of no vehicle class.
SERIES_PLANT = "level-trend"

_SAMPLED_CELLS = 200  # of each column, to tell whether it holds numbers
_NOT_SERIES = {"t", "vehicle", "airborne", "frame", "recording", *TIME_NAMES}
_FRACTION = re.compile(r"[.,]\d*[1-9]")
_RESERVED = {"t", "series", "weighted", "rotors"}


class Column(NamedTuple):
    name: str  # as in the file
    unit: str


def detect_plant(paths: Sequence[Path], config: Config) -> tuple[str, dict[str, Column]]:
    """The plant, and for level-trend each signal's column. `config` says how to read the files."""
    units: dict[str, str] = {}
    as_sent: set[str] = set()
    for path in paths:
        with naming_the_file(path):
            file = Unpacked(path, _Silent(""))
            if (kind := detect_format(file.path)) in AUTOPILOT_LOGS:
                return MULTIROTOR.name, {}
            encoding = config.settings.csv.encoding if kind == "csv" else None
            with file.path.open("rb") as binary, open_text(binary, encoding) as text:
                cells = _csv_cells(text, config) if kind == "csv" else _json_cells(text, config)
                found, words, reserved = _numeric(cells)
            if plant := _vehicle_class({read_heading(name).name for name in found}):
                return plant, {}
            if reserved:
                listed = ", ".join(map(brief, reserved))
                log.warning("%s: left out, as not a signal's name; rename it: %s", path, listed)
            if not found:
                raise InputError("no column but the time holds numbers")
        if words:
            log.warning("%s: left out, as not numbers: %s", path, ", ".join(map(brief, words)))
        known = set(map(normalise_name, units))
        units |= {name: unit for name, unit in found.items() if normalise_name(name) not in known}
        as_sent |= set() if kind == "csv" else found.keys()
    names = _signal_names(list(units), as_sent)
    return SERIES_PLANT, {names[column]: Column(column, unit) for column, unit in units.items()}


class _Silent(Problems):
    """Each fault is reported when the file is read for its samples."""

    def warn(self, line: int, text: str, advice: str = "") -> None:
        pass


def _vehicle_class(names: set[str]) -> str | None:
    for name, vehicle_class in VEHICLE_CLASSES.items():
        if any(set(map(normalise_name, each)) <= names for each in vehicle_class.recognised_by):
            return name
    return None


def _csv_cells(text: TextIO, config: Config) -> Iterator[tuple[str, str, Any]]:
    """Each cell but the clock's, with its column's name and unit."""
    spellings: dict[str, str] = {}  # a long table's `FLOW` is read as its `flow`
    for row in find_table(text, config, any_signal=True).rows():
        header = row.header
        if header.long:
            name, value = header.long
            folded = unicodedata.normalize("NFKC", row.cells[name]).casefold()
            yield spellings.setdefault(folded, row.cells[name]), "", row.cells[value]
            continue
        for place, (heading, cell) in enumerate(zip(header.headings, row.cells, strict=False)):
            if place != header.indices["t"]:
                yield heading.text, heading.unit, cell


def _json_cells(text: TextIO, config: Config) -> Iterator[tuple[str, str, Any]]:
    reader = JsonReader(text, config, _Silent(""))
    clocks: set[str] = set()
    for _, values in reader.objects():
        if not clocks:
            names = list(values)
            places = find_columns([read_heading(name) for name in names], config).get("t", [])
            clocks = {names[place] for place in places}
        if reader.long:
            yield str(values.get(reader.long[0], "")), "", values.get(reader.long[1])
        else:
            yield from ((name, "", values[name]) for name in values if name not in clocks)


def _numeric(cells: Iterator[tuple[str, str, Any]]) -> tuple[dict[str, str], list[str], list[str]]:
    """The names that hold mostly numbers, each with its unit; the names that hold words; and
    those that hold readings under the name of a clock, or under none."""
    fractional: set[str] = set()
    filled: Counter[str] = Counter()
    numeric: Counter[str] = Counter()
    units: dict[str, str] = {}
    for name, unit, cell in cells:
        units.setdefault(name, unit or read_heading(name).unit)
        if filled[name] >= _SAMPLED_CELLS or isinstance(cell, dict | list | None):
            continue
        if not is_missing(text := str(cell)):
            filled[name] += 1
            numeric[name] += (is_number := looks_like_number(text))
            if is_number and _FRACTION.search(text):
                fractional.add(name)
            units[name] = units[name] or split_unit(text)[1]
    headings = [read_heading(name) for name in units]
    others = {each.text for each in headings if each.name in _NOT_SERIES - {"t"} or not each.name}
    names = [name for name in units if name.strip() not in others]
    # No id has decimals, so a `sensor` or a `station` that has is a reading.
    devices = [name for name in device_names(headings) if name not in fractional]
    found = [name for name in names if 2 * numeric[name] > filled[name] and name not in devices]
    words = [name for name in names if name not in (*found, *devices)]
    return {name: units[name] for name in found}, words, sorted(fractional - set(names))


def _signal_names(columns: list[str], as_sent: set[str]) -> dict[str, str]:
    """A key of JSON keeps its name, so that the configuration also fits the same payloads live."""
    short = {column: _plain(_without_unit(column)) for column in columns}
    counts = Counter(short.values())
    preferred = {
        column: name if counts[name] == 1 else _plain(column) for column, name in short.items()
    }
    preferred |= {column: column for column in as_sent & preferred.keys()}
    # The plant has a state `<name>_rate` for each signal.
    taken = _RESERVED | {f"{name}_rate" for name in preferred.values()}
    names: dict[str, str] = {}
    for column, name in preferred.items():
        while name in taken:
            name += "_"
        if column in as_sent and name != column:
            log.warning("%s is a name in use; on a topic, send it as %s", brief(column), name)
        taken.add(names.setdefault(column, name))
    return names


def _without_unit(column: str) -> str:
    """A number or a label in brackets stays, as in `gyro[0]` and `Current (L1)`."""
    unit = read_heading(column).unit
    is_label = re.fullmatch(r"[A-Za-z]?\d+", unit) and not find_unit(unit)
    return column if is_label else re.sub(r"(?<=.)\s*[(\[][^(\[]*$", "", column)


def _plain(name: str) -> str:
    plain = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", name)).strip("_") or "signal"
    return plain if plain.lower() in _NOT_SERIES else plain.lower()
