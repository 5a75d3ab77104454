"""Loads the folder that `ulog2csv` writes: a file for each instance of each topic."""

import math
import re
from array import array
from dataclasses import replace
from pathlib import Path

import numpy as np

from monitor.autopilots.origin import px4_origin
from monitor.autopilots.px4.samples import read_topics
from monitor.autopilots.px4.topics import NAMES, Topic
from monitor.encoding import open_text
from monitor.errors import InputError
from monitor.lines import bounded_lines
from monitor.source import Problems, Source

_FILE_NAME = re.compile(rf"(|.*_)({'|'.join(NAMES)})_(\d+)\.csv")


def read_csv_folder(folder: Path, problems: Problems) -> Source:
    topics: dict[str, list[Topic]] = {}
    for name, path in _files_of_one_log(folder):
        try:
            topic = _read_topic(path, problems)
        except OSError as error:
            problems.note(0, f"{path.name} cannot be read: {error.strerror}")
        else:
            if topic:
                topics.setdefault(name, []).append(topic)
    return replace(read_topics(topics, {}, problems), origin=lambda: px4_origin(None, topics))


def _files_of_one_log(folder: Path) -> list[tuple[str, Path]]:
    matches = [each for path in folder.glob("*.csv") if (each := _FILE_NAME.fullmatch(path.name))]
    logs = sorted({each[1] for each in matches if each[2] == "vehicle_attitude"})
    if not logs:
        raise InputError("it is a folder, but has no vehicle_attitude_0.csv from ulog2csv")
    if len(logs) > 1:
        names = ", ".join(f"{log}*" for log in logs)
        raise InputError(f"it holds the files of several logs ({names}); give each its own folder")
    matches.sort(key=lambda each: int(each[3]))
    return [(each[2], folder / each[0]) for each in matches if each[1] == logs[0]]


def _read_topic(path: Path, problems: Problems) -> Topic | None:
    numbers, unreadable = array("d"), 0
    with path.open("rb") as binary, open_text(binary) as text:
        lines = bounded_lines(text)
        header = next(lines, "")
        delimiter = max(",;\t", key=header.count)
        names = [name.strip() for name in header.split(delimiter)]
        if "timestamp" not in names:
            problems.note(0, f"{path.name} has no timestamp column; skipped")
            return None
        clock = names.index("timestamp")
        for line in filter(str.strip, lines):
            try:
                row = [float(cell) for cell in line.split(delimiter)]
            except ValueError:
                row = []
            if len(row) == len(names) and math.isfinite(row[clock]):
                numbers.extend(row)
            else:
                unreadable += 1
    if unreadable:
        problems.note(0, f"{path.name}: skipped {unreadable} damaged or cut-off lines")
    table = np.frombuffer(numbers).reshape(-1, len(names))
    return dict(zip(names, table.T, strict=True)) if numbers else None
