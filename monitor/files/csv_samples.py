"""Reads the rows of a CSV file as samples."""

from collections.abc import Iterator
from typing import Any, TextIO

from monitor.config.load import Config
from monitor.config.units import find_unit
from monitor.errors import InputError, brief
from monitor.files.clocks import Clock, find_clock
from monitor.files.columns import Heading, column_settings, is_in_si, text_keys
from monitor.files.csv_blocks import BlockReader
from monitor.files.csv_header import Header
from monitor.files.csv_table import Row, Table, find_table
from monitor.files.named import NamedValues
from monitor.files.numbers import NotANumber, detect_decimal
from monitor.files.quantities import QuantityReader
from monitor.files.shapes import (
    as_vehicle,
    device_names,
    identifies_devices,
    is_in_blocks,
    pivot_long_rows,
)
from monitor.files.times import UnreadableTime, looks_like_time
from monitor.io.source import Block, Problems


def read_csv(text: TextIO, config: Config, problems: Problems) -> Iterator[tuple[int, Any]]:
    table = find_table(text, config)
    sections = _Sections(table, config, problems)
    parts = sections.parts()
    yield from pivot_long_rows(parts, sections.in_blocks) if table.header.long else parts


class _Sections:
    """Keeps a reader for each of the file's headers."""

    def __init__(self, table: Table, config: Config, problems: Problems) -> None:
        self._table, self._config, self._problems = table, config, problems
        texts = text_keys(config)
        cells = (
            (row.line, row.cells[index])
            for row in table.rows()
            for index in row.header.numeric_indices(texts)
        )
        self._decimal = config.settings.csv.decimal or detect_decimal(cells, table.delimiter)
        self._device = None if "vehicle" in table.header.indices else self._find_device()
        self._clocks: dict[Heading, Clock] = {}
        self._readers: dict[Header, _RowReader] = {}
        series = (self._series(row) for row in table.rows() if row.header.long)
        self.in_blocks = table.header.long is not None and is_in_blocks(series)

    def _series(self, row: Row) -> list[str]:
        """What tells the series of a long table's row from the others: its name and its device."""
        header = row.header
        device = header.indices.get("vehicle", header.index_of(self._device))
        indices = (header.long[0] if header.long else None, device)
        return [row.cells[index] for index in indices if index is not None]

    def parts(self) -> Iterator[tuple[int, Any]]:
        first, series = True, None
        for line, part in self._table.parts(lambda text, header: self._reader(header).block(text)):
            if isinstance(part, Block):
                first = False
                yield line, part
            elif any(part.cells[(width := len(part.header.headings)) :]):
                fault = f"it has {len(part.cells)} cells and the header {width}"
                if first and self._table.delimiter == ",":
                    raise InputError(
                        f"line {line}: {fault}; decimal commas need quotes or semicolons"
                    )
                self._problems.report(line, f"{fault}; skipped")
            elif part.cut_off:
                self._problems.report(line, "cut off; skipped")
            elif part.width < width and self._table.delimiter == " ":
                fault = f"it has {part.width} cells and the header {width}"
                self._problems.report(
                    line, f"{fault}, and spaces do not tell which is empty; skipped"
                )
            else:
                first, reader = False, self._reader(part.header)
                if self.in_blocks and self._series(part) != series:
                    series = self._series(part)
                    self._clocks[part.header.clock].rewind()
                try:
                    sample = reader.sample(part)
                except InputError as error:
                    raise InputError(f"line {line}: {error}") from None
                if sample:
                    yield line, sample

    def _reader(self, header: Header) -> "_RowReader":
        if reader := self._readers.get(header):
            return reader
        config, problems = self._config, self._problems
        if header is not self._table.header:
            problems.warn(header.line, "the header changes", "the rows below are read by it")
            self._refuse_other_units(header)
        heading = header.clock
        if heading not in self._clocks:
            self._clocks[heading] = find_clock(
                heading, lambda: self._timestamps(heading), config, self._decimal, problems
            )
        reader = _RowReader(header, self._clocks[heading], config, self._decimal, problems)
        reader.device = header.index_of(self._device)
        return self._readers.setdefault(header, reader)

    def _refuse_other_units(self, header: Header) -> None:
        """Where a signal's unit is not taken from its heading, one must hold throughout."""
        config = self._config
        for key, index in header.indices.items():
            is_set = key in config.settings.columns and config.settings.columns[key].unit
            if is_in_si(key, config) and not is_set:
                continue
            earlier = (each for each in self._readers if key in each.indices)
            headings = [header.headings[index], *(h.headings[h.indices[key]] for h in earlier)]
            if len({find_unit(each.unit) for each in headings} - {None}) > 1:
                raise InputError(
                    f"line {header.line}: {brief(headings[0].text)} is in another unit than "
                    "above; split the file there"
                )

    def _timestamps(self, heading: Heading) -> Iterator[tuple[int, str]]:
        for row in self._table.rows():
            if row.header.clock == heading:
                yield row.line, row.header.timestamp(row.cells)

    def _find_device(self) -> str | None:
        header = self._table.header
        taken = {*header.indices.values(), *(header.long or ())}
        free = (each for index, each in enumerate(header.headings) if index not in taken)
        for name in device_names(free):
            index = header.index_of(name) or 0
            rows = self._table.rows()
            given = ((row.cells[index], _signals_in(row)) for row in rows if row.header is header)
            if identifies_devices(given):
                self._problems.warn(0, f"each {brief(name)} is graded as a vehicle of its own")
                return name
        return None


def _signals_in(row: Row) -> list[str]:
    if row.header.long:
        return [row.cells[row.header.long[0]]]
    return [key for key, index in row.header.indices.items() if key != "t" and row.cells[index]]


class _RowReader:
    def __init__(
        self, header: Header, clock: Clock, config: Config, decimal: str, problems: Problems
    ) -> None:
        self._header, self._clock, self._problems = header, clock, problems
        self.device: int | None = None  # the place of the column that stands for `vehicle`
        texts = {key: header.indices[key] for key in text_keys(config) if key in header.indices}
        self._texts = list(texts.items())
        self._signals = []
        for key, index in header.indices.items():
            if key != "t" and key not in texts:
                heading = header.headings[index]
                column = column_settings(key, heading, config)
                reader = QuantityReader(key, heading, column, config, decimal)
                self._signals.append((key, index, reader))
        self._named = NamedValues(config, decimal, problems)
        self._blocks = None
        # Dates, and cells that are set apart by runs of spaces, can only be read row by row.
        if clock.conversion and header.delimiter != " " and not header.long:
            conversions = {key: reader.convert for key, _, reader in self._signals}
            self._blocks = BlockReader(
                header, decimal, {"t": clock.conversion} | conversions, texts
            )

    def block(self, text: str) -> Block | None:
        return self._blocks.read(text) if self._blocks and self.device is None else None

    def sample(self, row: Row) -> dict[str, Any] | None:
        line, cells, header = row.line, row.cells, self._header
        try:
            sample: dict[str, Any] = {"t": self._clock.seconds(header.timestamp(cells))}
        except UnreadableTime:
            cell = cells[header.indices["t"]]
            hint = " (csv.time_format takes other formats)" if looks_like_time(cell) else ""
            fault = f"{brief(cell)} is not a time{hint}" if cell else "it has no time"
            self._problems.report(line, f"{fault}; skipped")
            return None
        if header.long:
            name, value = header.long
            if not (reading := self._named.signals(line, {cells[name]: cells[value]})):
                return None
            sample |= reading
        for key, index, reader in self._signals:
            if cells[index]:
                try:
                    sample[key] = reader.read(cells[index])
                except NotANumber:
                    column = brief(header.headings[index].text)
                    fault = f"{brief(cells[index])} in column {column} is not a number; left out"
                    self._problems.report(line, fault)
        for key, index in self._texts:
            if cells[index]:
                sample[key] = cells[index].lstrip("'")
        if self.device is not None and cells[self.device]:
            sample["vehicle"] = as_vehicle(cells[self.device])
        return sample
