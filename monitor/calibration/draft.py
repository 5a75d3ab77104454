"""A configuration being written: settings, each with the comment that explains it."""

import datetime
import json
import math
import re
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from monitor.calibration.plant_detection import SERIES_PLANT
from monitor.config.learnt_files import LEARNT, encode_learnt
from monitor.config.vehicle_classes import KINDS
from monitor.files.writers import replacing

_WIDTH = 100  # characters


class Draft:
    def __init__(self, given: Mapping[str, Any]) -> None:
        """Start from the user's own settings; what is measured replaces them."""
        self.settings: dict[str, Any] = _copied(given)
        self._comments: dict[str, str] = {}
        self.remarks: list[str] = []  # paragraphs that follow the heading

    def set(self, table: str, key: str, value: Any, comment: str = "", digits: int = 3) -> None:
        place = self.settings
        for name in table.split("."):
            place = place.setdefault(name, {})
        was, value = place.get(key), _rounded(value, digits)
        place[key] = was | value if isinstance(was, dict) and isinstance(value, dict) else value
        if comment:
            self._comments[f"{table}.{key}"] = comment

    def set_learnt(self, table: str, content: dict[str, Any], comment: str) -> None:
        """Give a kind plain data that is kept unrounded, and is too large for people to read."""
        self.settings.setdefault(table, {})[LEARNT] = content
        self._comments[f"{table}.{LEARNT}"] = comment

    def move_learnt_to_files(self, config: Path) -> None:
        """Write what was learnt beside `config`, and keep only the names of those files."""
        for name, table in self.settings.items():
            if name in KINDS and isinstance(table.get(LEARNT), dict):
                path = config.with_suffix(f".{name}.json")
                with replacing(path) as file:
                    file.write(encode_learnt(table[LEARNT]))
                table[LEARNT] = path.name

    def text(self, heading: str) -> str:
        remarks = [line for each in self.remarks for line in ("#", *_comment(each))]
        lines = [*_comment(heading), *remarks, "format = 1"]
        tables = {name: value for name, value in self.settings.items() if isinstance(value, dict)}
        lines += [
            f"{key} = {_toml(value)}"
            for key, value in self.settings.items()
            if key not in tables and key != "format"
        ]
        if self.settings.get("plant") == SERIES_PLANT:
            tables = {"parameters.signals": tables.pop("parameters")["signals"], **tables}
        for table, values in tables.items():
            lines += ["", f"[{table}]"]
            for key, value in values.items():
                lines += _comment(self._comments.get(f"{table}.{key}", ""))
                lines += _setting(key, value)
        return "\n".join(lines) + "\n"


def _copied(table: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _copied(each) if isinstance(each, Mapping) else each for key, each in table.items()
    }


def _rounded(value: Any, digits: int) -> Any:
    if isinstance(value, dict):  # a setpoint may be large beside its band
        return {k: each if k == "setpoint" else _rounded(each, digits) for k, each in value.items()}
    if isinstance(value, list):
        return [_rounded(each, digits) for each in value]
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value


def _setting(key: str, value: Any) -> list[str]:
    """A matrix that is too long for one line has a line for each row."""
    line = f"{_key(key)} = {_toml(value)}"
    if len(line) > _WIDTH and isinstance(value, list) and isinstance(value[0], list):
        return [f"{_key(key)} = [", *(f"  {_toml(row)}," for row in value), "]"]
    return [line]


def _comment(text: str) -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return [f"# {line}" for line in textwrap.wrap(printable, _WIDTH - 2)]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_toml(each)}' for key, each in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
