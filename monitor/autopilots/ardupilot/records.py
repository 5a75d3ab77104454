"""Splits a DataFlash log, binary or text, into records, and reads on past any damage.

pymavlink's reader gives up at a corrupt format or type, and prints, so only its table of field
types is used.
"""

import struct
from collections.abc import Container, Iterator
from typing import Any, BinaryIO, NamedTuple

from pymavlink.DFReader import FORMAT_TO_STRUCT

from monitor.encoding import open_text
from monitor.lines import bounded_lines

Record = tuple[str, dict[str, Any]]

_MARK = b"\xa3\x95"
_FMT = 0x80
_FMT_COLUMNS = ("Type", "Length", "Name", "Format", "Columns")
_TEXT_TYPES = "nNZa"


class _Format(NamedTuple):
    name: str
    length: int
    types: str
    columns: tuple[str, ...]


def _described(length: int, name: str, types: str, columns: str) -> _Format | None:
    names = tuple(each.strip() for each in columns.split(","))
    sound = name.isalnum() and length > 3 and len(names) == len(types)
    return _Format(name, length, types, names) if sound else None


class BinaryLog:
    def __init__(self, binary: BinaryIO) -> None:
        self._data = binary.read()
        self.progress, self.damaged, self.cut_off = 0.0, 0, False

    def records(self, wanted: Container[str]) -> Iterator[Record]:
        data, at, self.damaged = self._data, 0, 0
        formats = {_FMT: _Format("FMT", 89, "BBnNZ", _FMT_COLUMNS)}
        while at < len(data):
            form = formats.get(data[at + 2]) if at + 2 < len(data) else None
            end = at + form.length if form and data.startswith(_MARK, at) else at
            # With no checksum, the proof of a record is that another follows it.
            if not form or end == at or not (data.startswith(_MARK, end) or self._is_over(end)):
                if self._is_over(at):
                    return
                if (at := data.find(_MARK, at + 1)) < 0:
                    self.cut_off = True
                    return
                self.damaged += 1
                continue
            if form.name in wanted or form.name == "FMT":
                self.progress = at / len(data)
                fields = _unpack(form, data[at + 3 : end])
                if fields and form.name == "FMT" and fields["Type"] != _FMT:
                    described = _described(*(fields[name] for name in _FMT_COLUMNS[1:]))
                    formats.update({fields["Type"]: described} if described else {})
                if not fields:
                    self.damaged += 1
                elif form.name in wanted:
                    yield form.name, fields
            at = end

    def _is_over(self, at: int) -> bool:
        """Whether only the padding of a flash page, or the start of a mark, is left."""
        left = len(self._data) - at
        if 0 <= left < 1024 and self._data[at:].strip(b"\0\xff") in (b"", _MARK[:1]):
            self.cut_off = self.cut_off or self._data[at : at + 1] == _MARK[:1]
            return True
        return False


def _unpack(form: _Format, body: bytes) -> dict[str, Any]:
    try:
        kinds = [FORMAT_TO_STRUCT[each] for each in form.types]
        values = struct.unpack("<" + "".join(kind[0] for kind in kinds), body)
    except (KeyError, struct.error):
        return {}
    fields = {}
    for name, (_, scale, _), value in zip(form.columns, kinds, values, strict=True):
        if isinstance(value, bytes):
            fields[name] = value.partition(b"\0")[0].decode("ascii", "replace")
        else:
            fields[name] = value * scale if scale else value
    return fields


class TextLog:
    def __init__(self, binary: BinaryIO) -> None:
        self._binary, self._size = binary, max(binary.seek(0, 2), 1)
        self._text = open_text(binary)
        self.progress, self.damaged, self.cut_off = 0.0, 0, False

    def records(self, wanted: Container[str]) -> Iterator[Record]:
        self._text.seek(0)
        self.damaged = 0
        formats = {"FMT": _Format("FMT", 89, "BBnNZ", _FMT_COLUMNS)}
        for line in filter(str.strip, bounded_lines(self._text)):
            name, _, rest = line.partition(",")
            form = formats.get(name.strip())
            if form and form.name != "FMT" and form.name not in wanted and line.endswith("\n"):
                continue
            if not form or not (fields := _parse(form, rest)):
                self.damaged += line.endswith("\n")
                self.cut_off = not line.endswith("\n")
                continue
            if form.name == "FMT" and fields["Name"] != "FMT":
                described = _described(*(fields[name] for name in _FMT_COLUMNS[1:]))
                formats.update({described.name: described} if described else {})
            if form.name in wanted:
                self.progress = self._binary.tell() / self._size
                yield form.name, fields


def _parse(form: _Format, line: str) -> dict[str, Any]:
    cells = [cell.strip() for cell in line.split(",", len(form.columns) - 1)]
    try:
        return {
            # Some writers give a flight mode by name.
            name: cell
            if kind in _TEXT_TYPES or (kind == "M" and cell[:1].isalpha())
            else float(cell)
            for name, kind, cell in zip(form.columns, form.types, cells, strict=True)
        }
    except ValueError:
        return {}
