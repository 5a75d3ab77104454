"""Reads JSON Lines: on each line a sample, or an array of them."""

import io
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, TextIO

from monitor.config.load import Config
from monitor.errors import InputError
from monitor.files.columns import Conversion, conversion
from monitor.files.times import UnreadableTime, parse_iso
from monitor.jsontext import decode_object, decode_samples
from monitor.lines import LONGEST_LINE, bounded_lines, read_block
from monitor.source import Problems

# On each line that the service records. Its value is the format's version.
RECORDING_KEY = "recording"
RECORDING_FORMAT = 1

_BLOCK_SIZE = 1 << 14  # characters

# For each key that the configuration maps, its name in the file and its conversion.
_Columns = Mapping[str, tuple[str, Conversion]]


def read_jsonl(text: TextIO, config: Config, problems: Problems) -> Iterator[tuple[int, Any]]:
    columns = {
        key: (column.name or key, conversion(column))
        for key, column in config.settings.columns.items()
    }
    first = 1
    while block := read_block(text, _BLOCK_SIZE):
        if (samples := _one_to_a_line(block)) is None:
            yield from _line_by_line(block, first, columns, problems)
            first += block.count("\n")
            continue
        if columns or str in {type(sample.get("t")) for sample in samples}:
            samples = [_mapped(sample, columns) for sample in samples]
        yield from enumerate(samples, first)
        first += len(samples)


def _one_to_a_line(block: str) -> list[dict[str, Any]] | None:
    """None unless each line is one object in strict JSON."""
    if len(block) >= LONGEST_LINE:
        return None
    # msgspec's `decode_lines` would also take two objects on a line, or one across two lines.
    try:
        return list(map(decode_object, block.removesuffix("\n").split("\n")))
    except (ValueError, RecursionError):
        return None


def _line_by_line(
    block: str, first: int, columns: _Columns, problems: Problems
) -> Iterator[tuple[int, Any]]:
    for number, line in enumerate(bounded_lines(io.StringIO(block), first), first):
        if line.isspace():
            continue
        if number == 1 and line.strip() in ("[", "{"):
            raise InputError("it is one JSON document; write each sample on a line of its own")
        try:
            samples = decode_samples(line)
        except InputError as error:
            fault = error if line.endswith("\n") else f"cut off, or {error}"
            problems.note(number, f"{fault}; skipped")
            continue
        for sample in samples:
            yield number, _mapped(sample, columns) if isinstance(sample, dict) else sample


def _mapped(sample: dict[str, Any], columns: _Columns) -> dict[str, Any]:
    """Values that cannot be converted stay as they are, for the monitor to name."""
    if RECORDING_KEY in sample:  # it is in the names and units of the topics already
        return sample
    mapped = dict(sample)
    for key, (name, convert) in columns.items():
        if name in sample:
            mapped[key] = value = sample[name]
            if isinstance(value, int | float) and abs(value) < 1e300:
                mapped[key] = convert(value)
    if isinstance(mapped.get("t"), str) and ":" in mapped["t"]:
        with suppress(UnreadableTime):
            mapped["t"] = parse_iso(mapped["t"])
    return mapped
