"""The fast path for CSV: reads many rows at once with numpy, if they hold only plain numbers."""

import csv
from collections.abc import Iterable, Mapping
from itertools import repeat

import numpy as np

from monitor.core.numerics import ABSENT, Array
from monitor.files.columns import Conversion
from monitor.files.csv_header import Header
from monitor.io.source import Block

# Quotes can hide delimiters and line breaks, and the other two are trimmed from a line's end.
_SPECIAL = '"\0\x1a'
_ABSENT_CELL = repr(ABSENT)


class BlockReader:
    def __init__(
        self,
        header: Header,
        decimal: str,
        conversions: Mapping[str, Conversion],
        text_indices: Mapping[str, int],
    ) -> None:
        """`conversions` has every numeric key, `t` first."""
        self._delimiter, self._width = header.delimiter, len(header.headings)
        self._decimal_comma = decimal == "," and header.delimiter != ","
        self._special_characters = _SPECIAL + ("." if decimal == "," else "")
        self._conversions = conversions
        self._indices = [header.indices[key] for key in conversions]
        self._text_indices = text_indices

    def read(self, text: str) -> Block | None:
        """None unless each line is a full row of plain numbers, and of one vehicle and frame."""
        if not text.endswith("\n") or any(each in text for each in self._special_characters):
            return None
        lines = text[:-1].split("\n")
        if (
            set(map(str.count, lines, repeat(self._delimiter))) != {self._width - 1}
            or max(map(len, lines)) > csv.field_size_limit()
            or (texts := self._texts(lines)) is None
            or (table := self._numbers(lines)) is None
        ):
            return None
        absent = table == ABSENT
        if absent[:, 0].any() or np.isinf(table).any():
            return None
        with np.errstate(all="ignore"):
            for column, convert in zip(table.T, self._conversions.values(), strict=True):
                column[:] = convert(column)
        table[absent] = ABSENT
        return Block(list(self._conversions), table, texts)

    def _texts(self, lines: list[str]) -> dict[str, str] | None:
        texts = {}
        for key, index in self._text_indices.items():
            cell, *others = {line.split(self._delimiter, index + 1)[index] for line in lines}
            if others:
                return None
            if cell := cell.strip():
                texts[key] = cell.lstrip("'")
        return texts

    def _numbers(self, lines: list[str]) -> Array | None:
        if self._decimal_comma:
            lines = [line.replace(",", ".") for line in lines]
        table = self._parse(lines)
        return self._parse(map(self._fill_empty_cells, lines)) if table is None else table

    def _parse(self, lines: Iterable[str]) -> Array | None:
        try:
            return np.loadtxt(
                lines, delimiter=self._delimiter, usecols=self._indices, comments=None, ndmin=2
            )
        except ValueError:
            return None

    def _fill_empty_cells(self, line: str) -> str:
        """The line with `ABSENT` in its empty cells."""
        return self._delimiter.join([cell or _ABSENT_CELL for cell in line.split(self._delimiter)])
