"""Reads messages of samples, within limits that are set well above real use."""

import itertools
import re
from collections.abc import Container
from typing import Any

from monitor.errors import SampleError
from monitor.io.json_text import decode_json
from monitor.io.sample_columns import SampleColumns

MAX_BYTES = 1 << 20
MAX_SAMPLES = 10_000
MAX_NESTING = 16  # levels of arrays and objects

Samples = list[Any] | SampleColumns  # a list has rows, which have not been checked

_TEXTS = re.compile(rb'"(?:[^"\\]|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_DEPTH_CHANGE = {byte: 1 if byte in b"[{" else -1 for byte in b"[]{}"}
_OBJECT = re.compile(rb"\s*{")
_TIME_COLUMN = re.compile(rb'"t"\s*:\s*\[([^]]*)')


def read_message(payload: bytes, signals: Container[str]) -> Samples:
    """`signals` are the keys that the monitor reads as numbers. Raises `SampleError`."""
    if len(payload) > MAX_BYTES:
        raise SampleError(f"the message is over {MAX_BYTES >> 20} MiB")
    value = decode_json(payload)
    if type(value) is dict and type(value.get("t")) is list:
        _check_limits(payload, len(value["t"]), list(map(type, value.values())).count(list))
        return SampleColumns(value, signals)
    rows = value if type(value) is list else [value]
    _check_limits(payload, len(rows), len(rows))
    return rows


def count_samples(payload: bytes) -> int:
    """An estimate that needs no decoding: the cells of a column `t`, or else each `"t"`."""
    if _OBJECT.match(payload) and (times := _TIME_COLUMN.search(payload)):
        return times[1].count(b",") + 1
    return payload.count(b'"t"') or 1


def _check_limits(payload: bytes, samples: int, parts: int) -> None:
    """`parts` is the number of rows or columns, each of which opens one bracket."""
    if samples > MAX_SAMPLES:
        raise SampleError(f"the message has over {MAX_SAMPLES} samples")
    # Only a message with this many opening brackets can be too deep. `replace` finds them with
    # memchr, which is ten times as fast as `count`.
    opening = len(payload) - len(payload.replace(b"{", b"").replace(b"[", b""))
    if opening >= parts + MAX_NESTING:
        brackets = _TEXTS.sub(b"", payload).translate(None, _NOT_BRACKETS)
        depths = itertools.accumulate(map(_DEPTH_CHANGE.__getitem__, brackets))
        if any(depth > MAX_NESTING for depth in depths):
            raise SampleError(f"the message is nested over {MAX_NESTING} deep")
