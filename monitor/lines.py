"""Reads a text file by lines, without holding all of it in memory if it has no line breaks."""

from collections.abc import Iterator
from typing import TextIO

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


def read_block(text: TextIO, size: int) -> str:
    """The next `size` characters and the rest of their last line; empty at the end of the file.

    A line that is too long is cut short, at a length that `bounded_lines` still refuses.
    """
    return text.read(size) + text.readline(LONGEST_LINE)
