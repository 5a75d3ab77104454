"""Finds the table in a CSV file: its delimiter, its header, and the rows below."""

import csv
import io
import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple, TextIO

from monitor.config.load import Config
from monitor.errors import InputError
from monitor.files.columns import Heading, find_columns, read_heading
from monitor.files.csv_header import (
    Header,
    begins_as_number,
    check_named_columns,
    count_names,
    explain_missing_header,
    is_name,
    is_units_row,
    read_header,
)
from monitor.io.lines import bounded_lines, independent_reader, read_block
from monitor.io.source import Block

_DELIMITERS = (",", ";", "\t", "|", " ")
_MAX_HEADER_LINE = 200  # the header is looked for down to this line
_BLOCK_SIZE = 1 << 17  # characters


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, and at least one for each heading
    width: int  # the cells that the line itself has
    cut_off: bool
    header: Header  # the nearest above it


@dataclass(frozen=True)
class Table:
    text: TextIO
    delimiter: str
    header: Header  # the first
    config: Config
    _known: dict[tuple[Heading, ...], Header] = field(default_factory=dict)

    def rows(self) -> Iterator[Row]:
        """Each row of data. Every call starts again from the top."""
        return (part for _, part in self.parts(lambda *_: None) if isinstance(part, Row))

    def parts(
        self, read_at_once: Callable[[str, Header], Block | None]
    ) -> Iterator[tuple[int, Row | Block]]:
        """The data from the top, with line numbers.

        `read_at_once` is given the text of many lines. If it returns None, they come as rows.
        """
        file, header = independent_reader(self.text), self.header
        for line, _, _ in _split(bounded_lines(file), self.delimiter):
            if line >= header.line:
                break
        last_line, previous_width, is_below_header = header.line, 0, False
        while text := read_block(file, _BLOCK_SIZE):
            if not is_below_header and (block := read_at_once(text, header)):
                yield last_line + 1, block
                last_line, previous_width = last_line + len(block.table), len(header.headings)
                continue
            for line, cells, ended in self._split_block(file, text, last_line):
                last_line = line
                if not any(cells) or (cells[0].startswith("#") and not any(cells[1:])):
                    continue
                if newer := self._as_header(line, cells, header):
                    header, previous_width, is_below_header = newer, 0, True
                elif is_below_header and is_units_row(cells):
                    header = header.with_units(line, cells)
                else:
                    if is_below_header:
                        header, is_below_header = self._intern(header), False
                    cut_off = not ended and len(cells) < previous_width
                    previous_width = len(cells)
                    padding = [""] * (len(header.headings) - len(cells))
                    yield line, Row(line, cells + padding, len(cells), cut_off, header)

    def _split_block(
        self, file: TextIO, text: str, above: int
    ) -> Iterator[tuple[int, list[str], bool]]:
        """Reads on in the file if a quoted cell runs past the block's last line."""
        last = above + text.count("\n") + (not text.endswith("\n"))
        lines = itertools.chain(
            bounded_lines(io.StringIO(text), above + 1), bounded_lines(file, last + 1)
        )
        for line, cells, ended in _split(lines, self.delimiter, above):
            yield line, cells, ended
            if line >= last:
                return

    def _as_header(self, line: int, cells: list[str], above: Header) -> Header | None:
        clock = above.indices["t"]
        if clock < len(cells) and begins_as_number(cells[clock]):
            return None
        headings = [read_heading(cell.lstrip("\ufeff")) for cell in cells]
        is_as_wide = count_names(headings) >= count_names(above.headings)
        if not (is_as_wide or is_units_row(cells)):
            return None
        # A header without the plant's signals still ends the section above it.
        any_signal = is_as_wide or any(each.name == above.clock.name for each in headings)
        header = read_header(line, self.delimiter, headings, self.config, any_signal)
        if header is None and is_as_wide and find_columns(headings, self.config).keys() - {"t"}:
            raise InputError(f"line {line}: the header changes, and no column is the time")
        return header

    def _intern(self, header: Header) -> Header:
        """One object for equal headers. A repeat of the first header keeps its row of units."""
        first = self.header
        if header.headings in (first.headings, tuple(read_heading(h.text) for h in first.headings)):
            return first
        return self._known.setdefault(header.headings, header)


def find_table(text: TextIO, config: Config, *, any_signal: bool = False) -> Table:
    """The first row that names a clock and a signal is the header; any above it are a title."""
    head = list(itertools.islice(bounded_lines(text), _MAX_HEADER_LINE))
    given = config.settings.csv.delimiter
    widest: list[Heading] = []
    for delimiter in [given] if given else _DELIMITERS:
        rows = _split(head, delimiter)
        try:
            for line, cells, _ in rows:
                if not any(map(is_name, cells)) and widest:
                    continue
                headings = [read_heading(cell) for cell in cells]
                if header := read_header(line, delimiter, headings, config, any_signal):
                    check_named_columns(header, config)
                    with suppress(_UnclosedQuoteError):  # it is reported when the data is read
                        below = next((row for row in rows if any(row[1])), None)
                        if below and is_units_row(below[1]) and below[1] != cells:
                            header = header.with_units(below[0], below[1])
                    return Table(text, delimiter, header, config)
                if delimiter != " " and count_names(headings) > count_names(widest):
                    widest = headings
        except _UnclosedQuoteError:
            continue
    raise InputError(explain_missing_header(widest, config, _MAX_HEADER_LINE))


class _UnclosedQuoteError(InputError):
    pass


def _split(
    lines: Iterable[str], delimiter: str, above: int = 0
) -> Iterator[tuple[int, list[str], bool]]:
    """Each row's last line, its cells, and whether a line break ends it. `above` lines precede."""
    ended, exhausted = True, False

    def tracked_lines() -> Iterator[str]:
        nonlocal ended, exhausted
        for line in lines:
            ended = line.endswith("\n")
            # A logger that loses power leaves zeros, and old DOS tools an end-of-file mark.
            line = line.rstrip("\0\x1a")
            yield line.strip() if delimiter == " " else line
        exhausted = True

    reader = csv.reader(tracked_lines(), delimiter=delimiter, skipinitialspace=True)
    last = 0
    try:
        for cells in reader:
            if exhausted and reader.line_num > last + 1:  # only an open quote reads to the end
                raise csv.Error
            last = reader.line_num
            yield above + last, [cell.strip() for cell in cells], ended
    except csv.Error:
        raise _UnclosedQuoteError(
            f"line {above + last + 1}: a quote is opened and never closed"
        ) from None
