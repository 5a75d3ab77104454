"""Reads JSON Lines: on each line a sample, or an array of them."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, TextIO

from monitor.config.load import Config
from monitor.config.settings import Column
from monitor.errors import InputError
from monitor.files.columns import conversion
from monitor.files.times import UnreadableTime, parse_iso
from monitor.jsontext import decode_samples
from monitor.lines import bounded_lines
from monitor.source import Problems

# On each line that the service records. Its value is the format's version.
RECORDING_KEY = "recording"
RECORDING_FORMAT = 1


def read_jsonl(text: TextIO, config: Config, problems: Problems) -> Iterator[tuple[int, Any]]:
    columns = config.settings.columns
    for number, line in enumerate(bounded_lines(text), start=1):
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
            # What the service recorded is in the names and units of the topics already.
            if isinstance(sample, dict) and RECORDING_KEY not in sample:
                sample = _mapped(sample, columns)
            yield number, sample


def _mapped(sample: dict[str, Any], columns: dict[str, Column]) -> dict[str, Any]:
    """Values that cannot be converted stay as they are, for the monitor to name."""
    mapped = dict(sample)
    for key, column in columns.items():
        if (column.name or key) in sample:
            mapped[key] = value = sample[column.name or key]
            if isinstance(value, int | float) and abs(value) < 1e300:
                mapped[key] = conversion(column)(value)
    if isinstance(mapped.get("t"), str) and ":" in mapped["t"]:
        with suppress(UnreadableTime):
            mapped["t"] = parse_iso(mapped["t"])
    return mapped
