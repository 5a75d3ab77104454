"""Turns TOML into typed settings, and a mistake into a message that names its key."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from monitor.errors import ConfigError, brief, suggest
from monitor.io.encoding import open_text

T = TypeVar("T")

_PLAIN_WORDS = {
    "`float`": "a number",
    "`int`": "a whole number",
    "`str`": "text",
    "`bool`": "true or false",
    "`array`": "a list",
    "`object`": "a table",
    " | null": "",
    "`float | array`": "a number or a list",
    "`float | str`": "a number",
    "Object missing required field": "missing the setting",
    "Expected": "expected",
    " <= 1e+30": " that is finite",
    " >= -1e+30": " that is finite",
    "`": "'",
}


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as binary, open_text(binary) as text:
            return tomllib.loads(text.read())
    except OSError as error:
        raise ConfigError(f"cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"not valid TOML: {error}") from None


def convert(data: Any, target: type[T], key: str = "") -> T:
    """`data` as the struct or dataclass `target`. `key` is where `data` sits in its file."""
    _check(data, inspect.type_info(target), key)
    return _convert(data, target, key)


def _convert(data: Any, target: type[T], key: str) -> T:
    try:
        return msgspec.convert(data, target)
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at `$")
        place = re.sub(r"\[(\d+)\]", lambda index: f"[{int(index[1]) + 1}]", place.rstrip("`"))
        problem = problem.replace(" | null", "")
        for jargon, plain in _PLAIN_WORDS.items():
            problem = problem.replace(jargon, plain)
        raise _error(key + place, problem) from None


def _check(data: Any, info: inspect.Type, key: str) -> None:
    """Walk ahead of msgspec, which offers no nearest name and leaves table keys out of errors."""
    if isinstance(info, inspect.UnionType):
        for option in info.types:
            _check(data, option, key)
    elif isinstance(info, inspect.LiteralType):
        if isinstance(data, str) and data not in info.values:
            raise _error(key, f"{brief(data)} is unknown; {suggest(data, map(str, info.values))}")
    elif isinstance(info, inspect.StructType | inspect.DataclassType):
        if isinstance(data, Mapping):
            _check_table(data, {field.encode_name: field.type for field in info.fields}, key)
    elif isinstance(info, inspect.DictType) and isinstance(data, Mapping):
        for name, value in data.items():
            _check(value, info.value_type, f"{key}.{name}")
            if isinstance(info.value_type, inspect.StructType | inspect.DataclassType):
                _convert(value, info.value_type.cls, f"{key}.{name}")
    elif isinstance(info, inspect.ListType | inspect.VarTupleType) and isinstance(data, list):
        for number, item in enumerate(data, start=1):
            _check(item, info.item_type, f"{key}[{number}]")


def _check_table(data: Mapping[str, Any], fields: dict[str, inspect.Type], key: str) -> None:
    for name, value in data.items():
        if name not in fields:
            elsewhere = next((path for path in _nested(fields) if path.endswith(f".{name}")), None)
            hint = f"did you mean '{elsewhere}'?" if elsewhere else suggest(str(name), fields)
            raise _error(f"{key}.{name}", f"unknown setting; {hint}")
        _check(value, fields[name], f"{key}.{name}")


def _nested(fields: dict[str, inspect.Type]) -> Iterator[str]:
    for table, info in fields.items():
        if isinstance(info, inspect.StructType):
            yield from (f"{table}.{field.encode_name}" for field in info.fields)


def _error(key: str, problem: str) -> ConfigError:
    return ConfigError(f"{key.lstrip('.')}: {problem}" if key else problem)
