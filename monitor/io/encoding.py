"""Tells how a user's text file is encoded."""

import codecs
import io
from pathlib import Path
from typing import BinaryIO

from monitor.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_BYTES = 65536


def detect_encoding(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    # Unmarked UTF-16 of mostly Latin text has a zero in every other byte.
    even_zeros, odd_zeros = head[0:512:2].count(0), head[1:512:2].count(0)
    if abs(even_zeros - odd_zeros) > len(head[:512]) / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Numbers read the same in every code page, so a wrong guess can only garble a name.
        return "utf-8-sig" if head.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8-sig"


def open_text(binary: BinaryIO, encoding: str | None = None) -> io.TextIOWrapper:
    """A seekable file as text from its start, with every kind of line ending read as one."""
    binary.seek(0)
    detected = detect_encoding(binary.read(_HEAD_BYTES))
    binary.seek(0)
    return io.TextIOWrapper(binary, encoding or detected, errors="replace")


def first_line(file: Path, flag: str) -> str:
    """The first line of the file that `flag` names, such as a password. Raises `InputError`."""
    try:
        with file.open("rb") as binary, open_text(binary) as text:
            return text.readline().rstrip("\n")
    except OSError as error:
        raise InputError(f"{flag} {file}: {error.strerror}") from None
