"""Reads one table of a model file, so that every mistake is reported with its key."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from models.reliability.validation import Array, ModelError
from monitor.analysis.expressions import Scope
from monitor.errors import ConfigError, brief, suggest

_REQUIRED: Any = object()
_CONTROL_CHARACTERS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class ValueRange(NamedTuple):
    """The values that a setting allows, and how an error describes them."""

    description: str
    power: float | None  # its dimension, as a power of time; None allows any
    low: float = -1e100
    high: float = 1e100


FINITE = ValueRange("a finite number", None)
POSITIVE = ValueRange("a number above 0", None, 1e-100)
POSITIVE_OR_INF = ValueRange("a number above 0", None, 1e-100, math.inf)
PROBABILITY = ValueRange("a probability, from 0 to 1", 0, 0, 1)
TIME = ValueRange("a finite time above 0", 1, 1e-30, 1e30)
TIME_OR_ZERO = ValueRange("a finite time of 0 or more", 1, 0, 1e30)
RATE = ValueRange("a finite rate of 0 or more", -1, 0, 1e30)
POSITIVE_RATE = ValueRange("a finite rate above 0", -1, 1e-100, 1e30)
WEIBULL_SHAPE = ValueRange("a number from 0.1 to 100", 0, 0.1, 100)
SIGNED_RATE = ValueRange("a finite rate", -1, -1e30, 1e30)


@dataclass(frozen=True)
class Section:
    """A table of a model file, with its dotted `key` and the `scope` of its expressions."""

    data: Mapping[str, Any]
    key: str
    scope: Scope

    def __contains__(self, name: str) -> bool:
        return name in self.data

    def key_path(self, name: str) -> str:
        shown = name if name.isprintable() else brief(name)
        return f"{self.key}.{shown}".strip(".")

    def error(self, name: str, problem: str) -> ConfigError:
        return ConfigError(f"{self.key_path(name)}: {problem}")

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Turns a `ModelError` into a `ConfigError` under this table's key.

        The message begins with an argument's name, which is also the setting's name here.
        """
        try:
            yield
        except ModelError as error:
            raise ConfigError(self.key_path(str(error))) from None

    def allow_only(self, valid: Iterable[str], what: str = "unknown setting") -> "Section":
        """This section, once it is known to have no key outside `valid`."""
        valid = tuple(valid)
        for name in self.data:
            if name not in valid:
                raise self.error(name, f"{what}; {suggest(name, valid)}")
        return self

    def one_of(self, *names: str) -> str:
        """The one of `names` that is given. It is an error to give none, or several."""
        given = [name for name in names if name in self]
        if len(given) != 1:
            problem = f"has both {' and '.join(given[:2])}; give" if given else "needs"
            raise ConfigError(f"{self.key or 'the model'}: {problem} one of {', '.join(names)}")
        return given[0]

    def with_scope(self, scope: Scope) -> "Section":
        return replace(self, scope=scope)

    def raw(self, name: str, default: Any = _REQUIRED) -> Any:
        if name not in self and default is _REQUIRED:
            raise self.error(name, "this setting is needed")
        return self.data.get(name, default)

    def table(self, name: str, default: Any = _REQUIRED) -> "Section":
        if not isinstance(data := self.raw(name, default), Mapping):
            raise self.error(name, "expected a table")
        return Section(data, self.key_path(name), self.scope)

    def items(self, name: str, default: Any = _REQUIRED) -> "Section":
        """A list, or a parameter that holds one, as a section with the keys [1], [2]..."""
        if not isinstance(values := self._resolved(name, default), list):
            raise self.error(name, "expected a list")
        data = {f"[{number}]": value for number, value in enumerate(values, start=1)}
        return _List(data, self.key_path(name), self.scope)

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
        if _CONTROL_CHARACTERS.search(text := " ".join(str(value).split())):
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

    def number(self, name: str, allowed: ValueRange, default: Any = _REQUIRED) -> float:
        value: float = (
            float(self._values(name, allowed)) if name in self else self.raw(name, default)
        )
        return value

    def integer(self, name: str, low: int, high: int, default: Any = _REQUIRED) -> int:
        allowed = ValueRange(f"a whole number from {low} to {high:,}", 0, low, high)
        value = self.number(name, allowed, default)
        if abs(value - round(value)) > 1e-9:
            raise self.error(name, f"expected {allowed.description}, not {value:.10g}")
        return round(value)

    def vector(self, name: str, allowed: ValueRange = FINITE) -> Array:
        if not self.is_list(name):
            return np.array([self.number(name, allowed)])
        items = self.items(name)
        return np.array([items.number(index, allowed) for index in items.data])

    def matrix(self, name: str, allowed: ValueRange = FINITE) -> Array:
        """A list of rows, or one number. Parameters that are samples add a leading axis."""
        if not self.is_list(name):
            return np.asarray(self._values(name, allowed))[..., None, None]
        items = self.items(name)
        if not items.data or not all(map(items.is_list, items.data)):
            raise self.error(name, "expected a matrix as a list of rows, such as [[1, 0], [0, 1]]")
        rows = [items.items(index) for index in items.data]
        width = len(rows[0].data)
        for row in rows:
            if len(row.data) != width or not width:
                raise row.error("", f"has {len(row.data)} entries, and needs {width or 'some'}")
        entries = [row._values(index, allowed) for row in rows for index in row.data]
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

    def scope_after(self, name: str = "set") -> Scope:
        """The scope once the table `name` has given parameters new values."""
        table = self.table(name, {}).allow_only(self.scope.parameters, "no such parameter")
        return self.scope.with_values(
            {
                each: value
                if isinstance(value, list)
                else self.scope.evaluate(value, table.key_path(each))
                for each, value in table.data.items()
            }
        )

    def _resolved(self, name: str, default: Any) -> Any:
        value = self.raw(name, default)
        named = self.scope.parameters.get(value) if isinstance(value, str) else None
        return named if isinstance(named, list) else value

    def _values(self, name: str, allowed: ValueRange) -> Any:
        value, power = self.scope.evaluate(self.raw(name), self.key_path(name))
        if power and allowed.power is not None and power != allowed.power:
            unit = {1: "a time", -1: "a rate"}.get(power, f"a time to the power {power:g}")  # type: ignore[call-overload]
            raise self.error(
                name, f"expected {allowed.description}, but {brief(self.data[name])} is {unit}"
            )
        for extreme in (value.min(), value.max()) if isinstance(value, np.ndarray) else (value,):
            if not allowed.low <= extreme <= allowed.high:
                raise self.error(name, f"expected {allowed.description}, not {extreme:.10g}")
        return value


class _List(Section):
    def key_path(self, name: str) -> str:
        return self.key + name
