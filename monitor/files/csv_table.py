"""Finds the table in a CSV file: its delimiter, its header, and the rows below."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, TextIO

from monitor.config.load import Config
from monitor.errors import InputError, brief, suggest
from monitor.files.columns import Heading, find_columns, read_heading
from monitor.lines import bounded_lines, read_block
from monitor.source import Block

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 200
_BLOCK_SIZE = 1 << 17  # characters


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, and at least one for each heading
    cut_off: bool


@dataclass(frozen=True)
class Table:
    text: TextIO
    delimiter: str
    header_line: int  # the last line above the data
    headings: list[Heading]
    places: dict[str, int]

    def rows(self) -> Iterator[Row]:
        """Each row of data. Every call starts again from the top."""
        return (part for _, part in self.parts(lambda text: None) if isinstance(part, Row))

    def parts(self, at_once: Callable[[str], Block | None]) -> Iterator[tuple[int, Row | Block]]:
        """The data from the top, with line numbers.

        `at_once` is offered the text of many lines, and where it declines they come as rows.
        """
        self.text.seek(0)
        for line, _, _ in _split(bounded_lines(self.text), self.delimiter):
            if line >= self.header_line:
                break
        done, previous_width = self.header_line, 0
        while text := read_block(self.text, _BLOCK_SIZE):
            if block := at_once(text):
                yield done + 1, block
                done, previous_width = done + len(block.table), len(self.headings)
                continue
            for line, cells, ended in self._split_block(text, done):
                done = line
                if self._is_data(cells):
                    cut_off = not ended and len(cells) < previous_width
                    previous_width = len(cells)
                    padding = [""] * (len(self.headings) - len(cells))
                    yield line, Row(line, cells + padding, cut_off)

    def _split_block(self, text: str, above: int) -> Iterator[tuple[int, list[str], bool]]:
        """Reads on in the file if a quoted cell runs past the block's last line."""
        last = above + text.count("\n") + (not text.endswith("\n"))
        lines = itertools.chain(
            bounded_lines(io.StringIO(text), above + 1), bounded_lines(self.text, last + 1)
        )
        for line, cells, ended in _split(lines, self.delimiter, above):
            yield line, cells, ended
            if line >= last:
                return

    def _is_data(self, cells: list[str]) -> bool:
        """Blank lines, repeats of the header and comments are not."""
        return (
            any(cells)
            and self.headings[self.places["t"]].text not in cells
            and not (cells[0].startswith("#") and not any(cells[1:]))
        )


def find_table(text: TextIO, config: Config, *, any_signal: bool = False) -> Table:
    """The first row that names a clock and a signal is the header; any above it are a title."""
    head = list(itertools.islice(bounded_lines(text), _HEADER_WITHIN))
    given = config.settings.csv.delimiter
    widest: list[Heading] = []
    for delimiter in [given] if given else _DELIMITERS:
        rows = _split(head, delimiter)
        try:
            for line, cells, _ in rows:
                if not any(cell[:1].isalpha() for cell in cells) and widest:
                    continue
                headings = [read_heading(cell) for cell in cells]
                found = find_columns(headings, config)
                has_signal = found.keys() & set(config.model.outputs)
                if "t" in found and (has_signal or (any_signal and _names(headings) > 1)):
                    with suppress(_Unsplittable):  # it is reported when the data is read
                        below = next((row for row in rows if any(row[1])), None)
                        if below and _is_units_row(below[1]):
                            line, headings = below[0], _with_units(headings, below[1])
                    places = _places(found, headings, line, config)
                    return Table(text, delimiter, line, headings, places)
                if delimiter != " " and _names(headings) > _names(widest):
                    widest = headings
        except _Unsplittable:
            continue
    raise InputError(_no_header(widest, config))


class _Unsplittable(InputError):
    pass


def _split(
    lines: Iterable[str], delimiter: str, above: int = 0
) -> Iterator[tuple[int, list[str], bool]]:
    """Each row's last line, its cells, and whether a line break ends it. `above` lines precede."""
    ended, exhausted = True, False

    def watched() -> Iterator[str]:
        nonlocal ended, exhausted
        for line in lines:
            ended = line.endswith("\n")
            # A logger that loses power leaves zeros, and old DOS tools an end-of-file mark.
            line = line.rstrip("\0\x1a")
            yield line.strip() if delimiter == " " else line
        exhausted = True

    reader = csv.reader(watched(), delimiter=delimiter, skipinitialspace=True)
    last = 0
    try:
        for cells in reader:
            if exhausted and reader.line_num > last + 1:  # only an open quote reads to the end
                raise csv.Error
            last = reader.line_num
            yield above + last, [cell.strip() for cell in cells], ended
    except csv.Error:
        raise _Unsplittable(
            f"line {above + last + 1}: a quote is opened and never closed"
        ) from None


def _is_units_row(cells: list[str]) -> bool:
    return not any(re.match(r"\W*\d", cell) for cell in cells)


def _with_units(headings: list[Heading], units: list[str]) -> list[Heading]:
    units = units + [""] * len(headings)
    return [
        each._replace(unit=each.unit or unit) for each, unit in zip(headings, units, strict=False)
    ]


def _places(
    found: dict[str, list[int]], headings: list[Heading], line: int, config: Config
) -> dict[str, int]:
    for key, column in config.settings.columns.items():
        if column.name and key not in found:
            hint = suggest(column.name, (heading.text for heading in headings))
            raise InputError(f"there is no column {brief(column.name)} for columns.{key}; {hint}")
    for key, places in found.items():
        if len(places) > 1:
            raise InputError(
                f"line {line}: columns {places[0] + 1} and {places[1] + 1} could both be '{key}'; "
                "rename one of them"
            )
    return {key: places[0] for key, places in found.items()}


def _names(headings: list[Heading]) -> int:
    return sum(heading.name[:1].isalpha() for heading in headings)


def _no_header(headings: list[Heading], config: Config) -> str:
    if not headings:
        return f"no header row with the columns' names is in the first {_HEADER_WITHIN} lines"
    seen = ", ".join(brief(heading.text) for heading in headings[:16])
    if "t" not in find_columns(headings, config):
        return (
            f"no column is the time (found {seen}); name it in the configuration, as "
            'columns.t = { name = "...", unit = "s" }'
        )
    return (
        f"no column is one of the plant's signals, {', '.join(config.model.outputs)} "
        f"(found {seen}); pick a plant with --config, or map the names under [columns]"
    )
