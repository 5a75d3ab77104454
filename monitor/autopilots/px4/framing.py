"""Cuts the damaged parts out of a ULog.

pyulog believes any length that it meets, so after damage it may stop early and say nothing.
"""

import re
import struct
from typing import NamedTuple

_FILE_HEADER = 16
_HEADER = struct.Struct("<HB")  # a message's length and kind
_DATA, _FLAGS = b"DB"
_NEEDED = b"ABDFP"  # subscriptions, flags, data, formats and parameters
_RESUMABLE = re.compile(b"(?=.[\0-\x27][ADFP])", re.DOTALL)


class Mended(NamedTuple):
    data: bytes
    damaged: int
    cut_off: bool


def mend(data: bytes) -> Mended:
    size = _main_section_size(data)
    kept, at, damaged = bytearray(data[:_FILE_HEADER]), _FILE_HEADER, 0
    lengths: dict[bytes, int] = {}  # of the data messages of each subscription
    while at < size:
        if end := _end_of_message(data, at, size, lengths):
            if data[at + 2] in _NEEDED:
                kept += data[at:end]
            if data[at + 2] == _DATA:
                lengths[data[at + 3 : at + 5]] = end - at
            at = end
        elif at := _resume(data, at, size, lengths):
            damaged += 1
        else:
            return Mended(bytes(kept), damaged, cut_off=size == len(data))
    return Mended(bytes(kept), damaged, cut_off=False)


def _main_section_size(data: bytes) -> int:
    """What is appended after it is a crash dump, and may begin in the middle of a message."""
    if len(data) >= 43 and data[18] == _FLAGS and data[27] & 1:
        return min(int.from_bytes(data[35:43], "little") or len(data), len(data))
    return len(data)


def _end_of_message(data: bytes, at: int, size: int, lengths: dict[bytes, int]) -> int:
    """0 unless a whole message begins here, and another seems to follow it."""
    if at + 3 > size:
        return 0
    length, kind = _HEADER.unpack_from(data, at)
    end = at + 3 + length
    if length < 2 or end > size or not _is_kind(kind):
        return 0
    if kind == _DATA and lengths.get(data[at + 3 : at + 5], end - at) != end - at:
        return 0
    return end if end + 3 > size or _is_kind(data[end + 2]) else 0


def _is_kind(byte: int) -> bool:
    return ord("A") <= byte <= ord("Z")


def _resume(data: bytes, at: int, size: int, lengths: dict[bytes, int]) -> int:
    """Where messages go on after damage, or 0. Chance alone seldom lines up four of them."""
    for candidate in _RESUMABLE.finditer(data, at + 1, size):
        end = start = candidate.start()
        for _ in range(4):
            if 0 < end < size:
                end = _end_of_message(data, end, size, lengths)
        if end:
            return start
    return 0
