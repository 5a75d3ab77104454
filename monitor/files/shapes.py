"""Tables in long format, with a row for each reading, and tables that mix several devices."""

import itertools
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from monitor.errors import InputError
from monitor.files.columns import Heading
from monitor.files.external_sort import sorted_externally

SNIFF_ROWS = 1000  # from which a table's shape is inferred
_LEAST_BLOCK = 10  # rows for each return of a series, which a stray row or a paged export causes

# Folded names, the likeliest first.
_VALUE_HEADINGS = ("value", "reading", "val", "state")
_SIGNAL_HEADINGS = (
    *("field", "signal", "metric", "variable", "parameter", "tag", "tagname", "key", "measurement"),
    *("sensor", "sensorname", "sensorid", "channel", "entityid", "topic", "name"),
    *("series", "seriesname"),
)
_DEVICE_HEADINGS = (
    *("device", "deviceid", "devicename", "machine", "machineid", "asset", "assetid", "drone"),
    *("droneid", "vehicleid", "sysid", "serial", "host", "node", "nodeid", "station", "sensor"),
    *("sensorid", "unitid", "mac", "id"),
)


def find_long_format(headings: Sequence[Heading]) -> tuple[int, int] | None:
    """The columns of a signal's name and of its value, if the table has a row for each reading."""
    names = [heading.name for heading in headings]
    name, value = (
        next((n for n in each if n in names), None) for each in (_SIGNAL_HEADINGS, _VALUE_HEADINGS)
    )
    return (names.index(name), names.index(value)) if name and value else None


def device_names(headings: Iterable[Heading]) -> list[str]:
    """The headings that may tell devices apart."""
    texts = {heading.name.rpartition(".")[2]: heading.text for heading in headings}
    return [texts[name] for name in _DEVICE_HEADINGS if name in texts]


def identifies_devices(rows: Iterable[tuple[str, Iterable[str]]]) -> bool:
    """Whether several ids each report one signal repeatedly. A row is an id and its signals.

    A second device may join at any row, so it reads on for as long as the ids are few.
    """
    ids: dict[str, set[str]] = defaultdict(set)
    counts: dict[str, int] = defaultdict(int)
    rows = iter(rows)
    while chunk := list(itertools.islice(rows, SNIFF_ROWS)):
        for device, signals in chunk:
            for signal in signals if device else ():
                ids[signal].add(device)
                counts[signal] += 1
        if any(1 < len(ids[signal]) <= counts[signal] / 3 for signal in ids):
            return True
        if any(len(each) > SNIFF_ROWS / 3 for each in ids.values()):  # they are row ids
            break
    return False


def as_vehicle(device: object) -> str:
    """A valid id for a device. A CRC keeps apart names that differ only in non-ASCII letters."""
    text = str(device)
    if not text.isascii():
        text += f"_{zlib.crc32(text.encode(errors='replace')):08x}"
    return re.sub(r"[^A-Za-z0-9_.:-]+", "_", text).strip("_") or text


def pivot_long_rows(rows: Iterable[tuple[int, Any]], in_blocks: bool) -> Iterator[tuple[int, Any]]:
    """Merge the rows of one time and one vehicle into a sample."""
    if in_blocks:
        rows = sorted_externally(rows, _time)
    first = 0
    merged: Any = None
    for line, row in rows:
        if isinstance(merged, dict) and isinstance(row, dict) and _is_same_sample(merged, row):
            merged |= row
            continue
        if first:
            yield first, merged
        first, merged = line, row
    if not first:
        raise InputError(
            "no row is a reading of one of the plant's signals; pick a plant with --config, "
            "or map the names under [columns]"
        )
    yield first, merged


def is_in_blocks(names: Iterable[object]) -> bool:
    """Whether one series follows another, as databases export them. Each row gives its name."""
    seen, returns, rows = set(), 0, 0
    for name, block in itertools.groupby(map(str, names)):
        returns += name in seen
        if returns * _LEAST_BLOCK > rows:
            return False
        seen.add(name)
        rows += sum(1 for _ in block)
    return len(seen) > 1


def _time(row: tuple[int, Any]) -> float:
    t = row[1].get("t") if isinstance(row[1], dict) else None
    return t if isinstance(t, int | float) and abs(t) < 1e300 else 0.0


def _is_same_sample(merged: Mapping[str, Any], row: Mapping[str, Any]) -> bool:
    is_same = all(merged.get(key) == row.get(key) for key in ("t", "vehicle"))
    return is_same and merged.keys() & row.keys() <= {"t", "vehicle"}
