"""Reads a text file by lines, without holding all of it in memory if it has no line breaks."""

import io
from collections.abc import Iterator
from typing import Any, TextIO, cast

from monitor.errors import InputError

LONGEST_LINE = 1 << 22


def bounded_lines(text: TextIO, first: int = 1) -> Iterator[str]:
    """`first` is the number of the line that `text` is at."""
    number = first
    while line := text.readline(LONGEST_LINE):
        if len(line) == LONGEST_LINE:
            raise InputError(f"line {number} is over {LONGEST_LINE >> 20} MB long")
        yield line
        number += 1


def from_the_top(text: TextIO) -> TextIO:
    """Another reader of an open file, with a place of its own, so that one may look ahead."""
    buffered = io.BufferedReader(_OwnPlace(cast(io.TextIOWrapper, text).buffer), 1 << 16)
    return io.TextIOWrapper(buffered, text.encoding, text.errors)


class _OwnPlace(io.RawIOBase):
    def __init__(self, shared: Any) -> None:
        self._shared, self._place = shared, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._shared.seek(self._place)
        count: int = self._shared.readinto(buffer)
        self._place += count
        return count


def read_block(text: TextIO, size: int) -> str:
    """The next `size` characters and the rest of their last line; empty at the end of the file.

    A line that is too long is cut short, at a length that `bounded_lines` still refuses.
    """
    return text.read(size) + text.readline(LONGEST_LINE)
