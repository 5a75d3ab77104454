"""A configuration being written: settings, each with the comment that explains it."""

import json
import math
import re
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from monitor.config.learnt_files import LEARNT, encode_learnt
from monitor.config.vehicle_classes import KINDS
from monitor.files.writers import replacing


class Draft:
    def __init__(self, given: Mapping[str, Any]) -> None:
        """Start from the user's own settings; what is measured replaces them."""
        self.settings: dict[str, Any] = _copied(given)
        self._comments: dict[str, str] = {}

    def set(self, table: str, key: str, value: Any, comment: str = "") -> None:
        place = self.settings
        for name in table.split("."):
            place = place.setdefault(name, {})
        was, value = place.get(key), _rounded(value)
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
        lines = [*_comment(heading), "format = 1"]
        tables = {name: value for name, value in self.settings.items() if isinstance(value, dict)}
        lines += [
            f"{key} = {_toml(value)}"
            for key, value in self.settings.items()
            if key not in tables and key != "format"
        ]
        if "signals" in tables.get("parameters", {}):
            tables = {"parameters.signals": tables.pop("parameters")["signals"], **tables}
        for table, values in tables.items():
            lines += ["", f"[{table}]"]
            for key, value in values.items():
                lines += _comment(self._comments.get(f"{table}.{key}", ""))
                lines.append(f"{_key(key)} = {_toml(value)}")
        return "\n".join(lines) + "\n"


def _copied(table: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _copied(each) if isinstance(each, Mapping) else each for key, each in table.items()
    }


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):  # a setpoint may be large beside its band
        return {key: each if key == "setpoint" else _rounded(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_rounded(each) for each in value]
    return float(f"{value:.3g}") if isinstance(value, float) else value


def _comment(text: str) -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return [f"# {line}" for line in textwrap.wrap(printable, 98)]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_toml(each)}' for key, each in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
