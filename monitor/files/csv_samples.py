"""Reads the rows of a CSV file as samples."""

from collections.abc import Iterator
from typing import Any, TextIO

from monitor.config.load import Config
from monitor.errors import InputError, brief
from monitor.files.columns import column_settings, conversion
from monitor.files.csv_table import Table, find_table
from monitor.files.numbers import detect_decimal, parse_number
from monitor.files.source import Problems
from monitor.files.times import TimeReader, looks_like_time

# 2001 to 2096. A bare `timestamp` in this range is in seconds; any other could be in any unit.
_UNIX_SECONDS = (1e9, 4e9)


def read_csv(text: TextIO, config: Config, problems: Problems) -> Iterator[tuple[int, Any]]:
    table = find_table(text, config)
    reader = _RowReader(table, config, problems)
    width, previous_width = len(table.headings), 0
    for line, cells, ended in table.rows():
        if any(cells[width:]):
            fault = f"it has {len(cells)} cells and the header {width}"
            if not previous_width and table.delimiter == ",":
                raise InputError(f"line {line}: {fault}; decimal commas need quotes or semicolons")
            problems.note(line, f"{fault}; skipped")
        elif not ended and len(cells) < previous_width:
            problems.note(line, "cut off; skipped")
        else:
            previous_width = len(cells)
            try:
                sample = reader.sample(line, cells + [""] * (width - len(cells)))
            except InputError as error:
                raise InputError(f"line {line}: {error}") from None
            if sample:
                yield line, sample


class _RowReader:
    def __init__(self, table: Table, config: Config, problems: Problems) -> None:
        self._table, self._problems = table, problems
        settings = config.settings.csv
        numeric = {key: place for key, place in table.places.items() if key != "vehicle"}
        columns = {
            key: column_settings(key, table.headings[place], config)
            for key, place in numeric.items()
        }
        self._signals = [
            (key, place, conversion(columns[key])) for key, place in numeric.items() if key != "t"
        ]
        cells = (
            (line, row[place])
            for line, row, _ in table.rows()
            for place in numeric.values()
            if place < len(row)
        )
        self._decimal = settings.decimal or detect_decimal(cells, table.delimiter)

        names, self._time_place = [heading.name for heading in table.headings], numeric["t"]
        has_date = "date" in names and names[self._time_place] != "date"
        self._date_place = names.index("date") if has_date else None
        self._in_seconds = conversion(columns["t"])
        self._unit_unknown = "t" not in config.settings.columns and columns["t"].unit is None
        self._unit_unknown &= names[self._time_place] in ("timestamp", "datetime", "date")
        first = next((self._time_cell(row) for _, row, _ in table.rows()), "")
        self._times = None
        if settings.time_format or looks_like_time(first):
            column = ((line, self._time_cell(row)) for line, row, _ in table.rows())
            self._times = TimeReader(settings.time_format, column)

    def sample(self, line: int, cells: list[str]) -> dict[str, Any] | None:
        time_cell = self._time_cell(cells)
        try:
            sample: dict[str, Any] = {"t": self._seconds(time_cell)}
        except InputError:
            raise
        except ValueError:
            hint = " (csv.time_format takes other formats)" if looks_like_time(time_cell) else ""
            fault = f"{brief(time_cell)} is not a time{hint}" if time_cell else "it has no time"
            self._problems.note(line, f"{fault}; skipped")
            return None
        for key, place, convert in self._signals:
            if cells[place]:
                try:
                    sample[key] = convert(parse_number(cells[place], self._decimal))
                except InputError:
                    raise
                except ValueError:
                    column = brief(self._table.headings[place].text)
                    fault = f"{brief(cells[place])} in column {column} is not a number; left out"
                    self._problems.note(line, fault)
        if "vehicle" in self._table.places and cells[self._table.places["vehicle"]]:
            sample["vehicle"] = cells[self._table.places["vehicle"]]
        return sample

    def _time_cell(self, cells: list[str]) -> str:
        """The row's time, after its date where that has a column of its own."""
        time = cells[self._time_place] if self._time_place < len(cells) else ""
        if self._date_place is None or self._date_place >= len(cells) or ":" not in time[:3]:
            return time
        return f"{cells[self._date_place]} {time}"

    def _seconds(self, cell: str) -> float:
        if self._times:
            return self._times.read(cell)
        value = parse_number(cell, self._decimal)
        if self._unit_unknown and (value < _UNIX_SECONDS[0] or value > _UNIX_SECONDS[1]):
            name = self._table.headings[self._time_place].text
            raise InputError(
                f"the time {brief(cell)} could be in any unit; say which in the configuration, as "
                f'columns.t = {{ name = "{name}", unit = "s" }} (or "ms", "us", "ns", "d")'
            )
        return self._in_seconds(value)
