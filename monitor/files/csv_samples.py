"""Reads the rows of a CSV file as samples."""

from collections.abc import Iterator
from typing import Any, TextIO

from monitor.config.load import Config
from monitor.errors import InputError, brief
from monitor.files.columns import TEXT_KEYS, column_settings, conversion
from monitor.files.csv_blocks import BlockReader
from monitor.files.csv_clock import find_clock
from monitor.files.csv_table import Table, find_table
from monitor.files.numbers import NotANumber, detect_decimal, parse_number
from monitor.files.times import UnreadableTime, looks_like_time
from monitor.source import Block, Problems


def read_csv(text: TextIO, config: Config, problems: Problems) -> Iterator[tuple[int, Any]]:
    table = find_table(text, config)
    reader = _RowReader(table, config, problems)
    width, first = len(table.headings), True
    for line, part in table.parts(reader.block):
        if isinstance(part, Block):
            first = False
            yield line, part
        elif any(part.cells[width:]):
            fault = f"it has {len(part.cells)} cells and the header {width}"
            if first and table.delimiter == ",":
                raise InputError(f"line {line}: {fault}; decimal commas need quotes or semicolons")
            problems.note(line, f"{fault}; skipped")
        elif part.cut_off:
            problems.note(line, "cut off; skipped")
        else:
            first = False
            try:
                sample = reader.sample(line, part.cells)
            except InputError as error:
                raise InputError(f"line {line}: {error}") from None
            if sample:
                yield line, sample


class _RowReader:
    def __init__(self, table: Table, config: Config, problems: Problems) -> None:
        self._table, self._problems = table, problems
        numeric = {key: place for key, place in table.places.items() if key not in TEXT_KEYS}
        self._texts = [(key, place) for key, place in table.places.items() if key in TEXT_KEYS]
        self._signals = [
            (key, place, conversion(column_settings(key, table.headings[place], config)))
            for key, place in numeric.items()
            if key != "t"
        ]
        cells = ((line, row[place]) for line, row, _ in table.rows() for place in numeric.values())
        self._decimal = config.settings.csv.decimal or detect_decimal(cells, table.delimiter)
        self._seconds, to_seconds = find_clock(table, config, self._decimal, problems)
        self._blocks = None
        # Dates, and cells that are set apart by runs of spaces, can only be read row by row.
        if to_seconds and table.delimiter != " ":
            conversions = {"t": to_seconds} | {key: convert for key, _, convert in self._signals}
            self._blocks = BlockReader(table, self._decimal, conversions)

    def block(self, text: str) -> Block | None:
        return self._blocks.read(text) if self._blocks else None

    def sample(self, line: int, cells: list[str]) -> dict[str, Any] | None:
        try:
            sample: dict[str, Any] = {"t": self._seconds(cells)}
        except UnreadableTime:
            cell = cells[self._table.places["t"]]
            hint = " (csv.time_format takes other formats)" if looks_like_time(cell) else ""
            fault = f"{brief(cell)} is not a time{hint}" if cell else "it has no time"
            self._problems.note(line, f"{fault}; skipped")
            return None
        for key, place, convert in self._signals:
            if cells[place]:
                try:
                    sample[key] = convert(parse_number(cells[place], self._decimal))
                except NotANumber:
                    column = brief(self._table.headings[place].text)
                    fault = f"{brief(cells[place])} in column {column} is not a number; left out"
                    self._problems.note(line, fault)
        for key, place in self._texts:
            if cells[place]:
                sample[key] = cells[place].lstrip("'")
        return sample
