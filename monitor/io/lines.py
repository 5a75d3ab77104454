"""Reads a text file by lines, without holding all of it in memory if it has no line breaks."""

import io
from collections.abc import Iterator
from typing import Any, TextIO, cast

from monitor.errors import InputError

MAX_LINE_LENGTH = 1 << 22  # characters


def bounded_lines(text: TextIO, first: int = 1) -> Iterator[str]:
    """`first` is the number of the line that `text` is at."""
    number = first
    while line := text.readline(MAX_LINE_LENGTH):
        if len(line) == MAX_LINE_LENGTH:
            raise InputError(f"line {number} is over {MAX_LINE_LENGTH >> 20} MB long")
        yield line
        number += 1


def independent_reader(text: TextIO) -> TextIO:
    """Another reader of an open file, from its start and with its own position."""
    buffered = io.BufferedReader(_IndependentPosition(cast(io.TextIOWrapper, text).buffer), 1 << 16)
    return io.TextIOWrapper(buffered, text.encoding, text.errors)


class _IndependentPosition(io.RawIOBase):
    def __init__(self, shared: Any) -> None:
        self._shared, self._position = shared, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._shared.seek(self._position)
        count: int = self._shared.readinto(buffer)
        self._position += count
        return count


def read_block(text: TextIO, size: int) -> str:
    """The next `size` characters and the rest of their last line; empty at the end of the file.

    A line that is too long is cut short, at a length that `bounded_lines` still refuses.
    """
    return text.read(size) + text.readline(MAX_LINE_LENGTH)
