"""Reads one table of a model file, so that every mistake is reported with its key."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from models.reliability.checks import Array, ModelError
from monitor.analysis.expressions import Scope
from monitor.errors import ConfigError, brief, suggest

_REQUIRED: Any = object()
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class Kind(NamedTuple):
    description: str
    power: float | None  # of time; None takes any unit
    low: float = -1e100
    high: float = 1e100


FINITE = Kind("a finite number", None)
SIZE = Kind("a number above 0", None, 1e-100)
LIMIT = Kind("a number above 0", None, 1e-100, math.inf)
PROBABILITY = Kind("a probability, from 0 to 1", 0, 0, 1)
TIME = Kind("a finite time above 0", 1, 1e-30, 1e30)
DELAY = Kind("a finite time of 0 or more", 1, 0, 1e30)
RATE = Kind("a finite rate of 0 or more", -1, 0, 1e30)
POSITIVE_RATE = Kind("a finite rate above 0", -1, 1e-100, 1e30)
SHAPE = Kind("a number from 0.1 to 100", 0, 0.1, 100)
SIGNED_RATE = Kind("a finite rate", -1, -1e30, 1e30)


@dataclass(frozen=True)
class Section:
    data: Mapping[str, Any]
    key: str
    scope: Scope

    def __contains__(self, name: str) -> bool:
        return name in self.data

    def place(self, name: str) -> str:
        shown = name if name.isprintable() else brief(name)
        return f"{self.key}.{shown}".strip(".")

    def error(self, name: str, problem: str) -> ConfigError:
        return ConfigError(f"{self.place(name)}: {problem}")

    @contextmanager
    def blame(self) -> Iterator[None]:
        """The library names its arguments as this table names its keys."""
        try:
            yield
        except ModelError as error:
            raise ConfigError(self.place(str(error))) from None

    def only(self, valid: Iterable[str], what: str = "unknown setting") -> "Section":
        valid = tuple(valid)
        for name in self.data:
            if name not in valid:
                raise self.error(name, f"{what}; {suggest(name, valid)}")
        return self

    def one_of(self, *names: str) -> str:
        given = [name for name in names if name in self]
        if len(given) != 1:
            problem = f"has both {' and '.join(given[:2])}; give" if given else "needs"
            raise ConfigError(f"{self.key or 'the model'}: {problem} one of {', '.join(names)}")
        return given[0]

    def within(self, scope: Scope) -> "Section":
        return replace(self, scope=scope)

    def raw(self, name: str, default: Any = _REQUIRED) -> Any:
        if name not in self and default is _REQUIRED:
            raise self.error(name, "this setting is needed")
        return self.data.get(name, default)

    def table(self, name: str, default: Any = _REQUIRED) -> "Section":
        if not isinstance(data := self.raw(name, default), Mapping):
            raise self.error(name, "expected a table")
        return Section(data, self.place(name), self.scope)

    def items(self, name: str, default: Any = _REQUIRED) -> "Section":
        """A list, or a parameter that holds one, as a section with the keys [1], [2]..."""
        if not isinstance(values := self._resolved(name, default), list):
            raise self.error(name, "expected a list")
        data = {f"[{number}]": value for number, value in enumerate(values, start=1)}
        return _List(data, self.place(name), self.scope)

    def tables(self, name: str, default: Any = _REQUIRED) -> list["Section"]:
        items = self.items(name, default)
        return [items.table(index) for index in items.data]

    def is_list(self, name: str) -> bool:
        return isinstance(self._resolved(name, None), list)

    def flag(self, name: str, default: bool) -> bool:
        if not isinstance(value := self.raw(name, default), bool):
            raise self.error(name, "expected true or false")
        return value

    def text(self, name: str, default: Any = _REQUIRED) -> str:
        value = self.raw(name, default)
        if isinstance(value, bool) or not isinstance(value, str | int):
            raise self.error(name, "expected text")
        if _CONTROLS.search(text := " ".join(str(value).split())):
            raise self.error(name, f"{brief(value)} holds a control character")
        return text

    def choice(self, name: str, valid: Iterable[str], default: Any = _REQUIRED) -> str:
        if (value := self.text(name, default)) not in valid:
            raise self.error(name, f"{brief(value)} is unknown; {suggest(value, valid)[:300]}")
        return value

    def names(self, name: str, default: Any = _REQUIRED) -> list[str]:
        """A list of distinct names."""
        items, names = self.items(name, default), {}
        for index in items.data:
            if (text := items.text(index)) in names:
                raise items.error(index, f"{brief(text)} is there twice")
            names[text] = index
        return list(names)

    def number(self, name: str, kind: Kind, default: Any = _REQUIRED) -> float:
        value: float = float(self._values(name, kind)) if name in self else self.raw(name, default)
        return value

    def whole(self, name: str, low: int, high: int, default: Any = _REQUIRED) -> int:
        kind = Kind(f"a whole number from {low} to {high:,}", 0, low, high)
        value = self.number(name, kind, default)
        if abs(value - round(value)) > 1e-9:
            raise self.error(name, f"expected {kind.description}, not {value:.10g}")
        return round(value)

    def vector(self, name: str, kind: Kind = FINITE) -> Array:
        if not self.is_list(name):
            return np.array([self.number(name, kind)])
        items = self.items(name)
        return np.array([items.number(index, kind) for index in items.data])

    def matrix(self, name: str, kind: Kind = FINITE) -> Array:
        """Rows, or a lone number. Where parameters are samples, those make a leading axis."""
        if not self.is_list(name):
            return np.asarray(self._values(name, kind))[..., None, None]
        items = self.items(name)
        if not items.data or not all(map(items.is_list, items.data)):
            raise self.error(name, "expected a matrix as a list of rows, such as [[1, 0], [0, 1]]")
        rows = [items.items(index) for index in items.data]
        width = len(rows[0].data)
        for row in rows:
            if len(row.data) != width or not width:
                raise row.error("", f"has {len(row.data)} entries, and needs {width or 'some'}")
        entries = [row._values(index, kind) for row in rows for index in row.data]
        if not any(isinstance(entry, np.ndarray) for entry in entries):
            return np.reshape(entries, (len(rows), width))
        return np.stack(np.broadcast_arrays(*entries), axis=-1).reshape(-1, len(rows), width)

    def symmetric(self, name: str, size: int) -> Array:
        """A matrix, its diagonal as a list, or one number for all of the diagonal."""
        if not self.is_list(name):
            return self.number(name, FINITE) * np.eye(size)
        items = self.items(name)
        return (
            self.matrix(name) if any(map(items.is_list, items.data)) else np.diag(self.vector(name))
        )

    def changes(self, name: str = "set") -> Scope:
        """The scope once the table `name` has given parameters new values."""
        table = self.table(name, {}).only(self.scope.parameters, "no such parameter")
        return self.scope.changed(
            {
                each: value
                if isinstance(value, list)
                else self.scope.evaluate(value, table.place(each))
                for each, value in table.data.items()
            }
        )

    def _resolved(self, name: str, default: Any) -> Any:
        value = self.raw(name, default)
        named = self.scope.parameters.get(value) if isinstance(value, str) else None
        return named if isinstance(named, list) else value

    def _values(self, name: str, kind: Kind) -> Any:
        value, power = self.scope.evaluate(self.raw(name), self.place(name))
        if power and kind.power is not None and power != kind.power:
            unit = {1: "a time", -1: "a rate"}.get(power, f"a time to the power {power:g}")  # type: ignore[call-overload]
            raise self.error(
                name, f"expected {kind.description}, but {brief(self.data[name])} is {unit}"
            )
        for extreme in (value.min(), value.max()) if isinstance(value, np.ndarray) else (value,):
            if not kind.low <= extreme <= kind.high:
                raise self.error(name, f"expected {kind.description}, not {extreme:.10g}")
        return value


class _List(Section):
    def place(self, name: str) -> str:
        return self.key + name
