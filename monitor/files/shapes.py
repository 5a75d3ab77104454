"""Tables that are not one device's signals side by side: long ones, and mixed ones."""

import itertools
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from monitor.errors import InputError
from monitor.files.columns import Heading

ROWS_TO_SURVEY = 1000

# Folded names, the likeliest first.
_VALUES = ("value", "reading", "val", "state")
_NAMES = (
    *("field", "signal", "metric", "variable", "parameter", "tag", "tagname", "key", "measurement"),
    *("sensor", "sensorname", "sensorid", "channel", "entityid", "topic", "name"),
)
_DEVICES = (
    *("device", "deviceid", "devicename", "machine", "machineid", "asset", "assetid", "drone"),
    *("droneid", "vehicleid", "sysid", "serial", "host", "node", "nodeid", "station", "sensor"),
    *("sensorid", "unitid", "mac", "id"),
)


def find_long(headings: Sequence[Heading]) -> tuple[int, int] | None:
    """The places of a signal's name and of its value, if the table has a row for each reading."""
    names = [heading.name for heading in headings]
    name, value = (next((n for n in each if n in names), None) for each in (_NAMES, _VALUES))
    return (names.index(name), names.index(value)) if name and value else None


def device_names(headings: Iterable[Heading]) -> list[str]:
    """The headings that may tell devices apart."""
    texts = {heading.name.rpartition(".")[2]: heading.text for heading in headings}
    return [texts[name] for name in _DEVICES if name in texts]


def tells_devices(rows: Iterable[tuple[str, Iterable[str]]]) -> bool:
    """Whether ids, each with the signals in its row, come again and report the same signal.

    A second device may join at any row, so it reads on for as long as the ids are few.
    """
    ids: dict[str, set[str]] = defaultdict(set)
    counts: dict[str, int] = defaultdict(int)
    rows = iter(rows)
    while lot := list(itertools.islice(rows, ROWS_TO_SURVEY)):
        for device, signals in lot:
            for signal in signals if device else ():
                ids[signal].add(device)
                counts[signal] += 1
        if any(1 < len(ids[signal]) <= counts[signal] / 3 for signal in ids):
            return True
        if any(len(each) > ROWS_TO_SURVEY / 3 for each in ids.values()):  # they number the rows
            break
    return False


def as_vehicle(device: object) -> str:
    """Names may differ only in letters that an id cannot have, so a digest stands for those."""
    text = str(device)
    if not text.isascii():
        text += f"_{zlib.crc32(text.encode(errors='replace')):08x}"
    return re.sub(r"[^A-Za-z0-9_.:-]+", "_", text).strip("_") or text


def joined(rows: Iterable[tuple[int, Any]], names: Iterable[object]) -> Iterator[tuple[int, Any]]:
    """A long table's rows of one time and one vehicle make one sample. `names` are the rows'."""
    if _is_grouped(names):
        rows = sorted(rows, key=_time)
    first = 0
    held: Any = None
    for line, row in rows:
        if isinstance(held, dict) and isinstance(row, dict) and _belong_together(held, row):
            held |= row
            continue
        if first:
            yield first, held
        first, held = line, row
    if not first:
        raise InputError(
            "no row is a reading of one of the plant's signals; pick a plant with --config, "
            "or map the names under [columns]"
        )
    yield first, held


def _is_grouped(names: Iterable[object]) -> bool:
    """Whether one series follows another, as databases export them."""
    seen = set()
    for name, _ in itertools.groupby(map(str, names)):
        if name in seen:
            return False
        seen.add(name)
    return len(seen) > 1


def _time(row: tuple[int, Any]) -> float:
    t = row[1].get("t") if isinstance(row[1], dict) else None
    return t if isinstance(t, int | float) and abs(t) < 1e300 else 0.0


def _belong_together(held: Mapping[str, Any], row: Mapping[str, Any]) -> bool:
    is_same = all(held.get(key) == row.get(key) for key in ("t", "vehicle"))
    return is_same and held.keys() & row.keys() <= {"t", "vehicle"}
