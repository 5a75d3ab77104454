"""Arithmetic on a model's parameters, with units of time. The text is parsed, and never run."""

import ast
import functools
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from monitor.errors import ConfigError, brief, suggest

# The names of each unit of time, by its length in seconds.
_SPELLINGS = {
    1e-6: "us µs μs",
    1e-3: "ms",
    1.0: "s sec second seconds",
    60.0: "min minute minutes",
    3600.0: "h hr hour hours",
    86400.0: "d day days",
    604800.0: "week weeks",
    31557600.0: "y yr year years",
}
SECONDS = {name: seconds for seconds, names in _SPELLINGS.items() for name in names.split()}
_RATE_UNIT_SECONDS = {"Hz": 1.0, "FIT": 3600e9}  # s per event; 1 FIT is one failure in 1e9 h

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(np, name) for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "abs")
} | {"min": np.minimum, "max": np.maximum}
_CONSTANTS = {"pi": math.pi, "inf": math.inf}
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_UNITS = "|".join([*SECONDS, *_RATE_UNIT_SECONDS])
NAME = r"[^\W\d]\w*"
_ATOM = re.compile(
    r"(?P<number>(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"
    rf"(?:\s*(?P<percent>%)|\s*(?P<per>(?:1\s*)?/|per\b)?\s*(?P<unit>{_UNITS})\b(?!\s*\())?"
    rf"|(?P<name>{NAME})"
)
_MAX_LENGTH = 2000  # characters in one expression


class Quantity(NamedTuple):
    """A value and its dimension, as a `power` of time.

    The power is 1 for a time, −1 for a rate, and None if a parameter with no unit makes it unknown.
    """

    value: Any  # a number, or an array of samples
    power: float | None


class _ExpressionError(Exception):
    """A fault in an expression, to which `Scope.evaluate` adds the key."""

    pass


class Scope:
    """The parameters, each as it is written or as a `Quantity`. Times come out in `unit`."""

    def __init__(self, parameters: Mapping[str, Any], unit: str) -> None:
        self.parameters, self.unit = parameters, unit
        self._cache: dict[str, Quantity] = {}
        self._evaluating: list[str] = []

    def with_values(self, values: Mapping[str, Quantity | list[Any]]) -> "Scope":
        """A scope with new `values`. Parameters that are expressions of them change with them."""
        return Scope({**self.parameters, **values}, self.unit)

    def evaluate(self, written: Any, key: str) -> Quantity:
        if isinstance(written, Quantity):
            return written
        try:
            if isinstance(written, str):
                if written not in self._cache:
                    with np.errstate(all="raise", under="ignore"):
                        self._cache[written] = self._evaluate_node(*_parse(written))
                return self._cache[written]
            if isinstance(written, bool) or not isinstance(written, int | float):
                raise _ExpressionError("expected a number, or an expression in quotes")
            if math.isnan(written):
                raise _ExpressionError("nan is not a number")
            return Quantity(float(written), None)
        except (FloatingPointError, OverflowError) as error:
            cause = str(error).partition(" encountered")[0]
            raise ConfigError(f"{key}: {brief(written)} has no value: {cause}") from None
        except RecursionError:
            raise ConfigError(f"{key}: {brief(written)} is nested too deeply") from None
        except _ExpressionError as error:
            raise ConfigError(f"{key}: {error}") from None

    def parameter(self, name: str) -> Quantity:
        if name in self._evaluating:
            cycle = " → ".join([*self._evaluating[self._evaluating.index(name) :], name])
            raise ConfigError(f"parameters.{name}: depends on itself: {cycle}")
        self._evaluating.append(name)
        try:
            return self.evaluate(self.parameters[name], f"parameters.{name}")
        finally:
            self._evaluating.pop()

    def _evaluate_node(self, node: ast.expr, atoms: list[re.Match[str]]) -> Quantity:
        match node:
            case ast.Name(id=placeholder):
                return self._evaluate_atom(atoms[int(placeholder[1:])])
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign):
                value, power = self._evaluate_node(node.operand, atoms)
                return Quantity(-value if isinstance(sign, ast.USub) else value, power)
            case ast.BinOp(op=operator) if type(operator) in _OPERATORS:
                left = self._evaluate_node(node.left, atoms)
                right = self._evaluate_node(node.right, atoms)
                value = _OPERATORS[type(operator)](left.value, right.value)
                return Quantity(value, _power_of(operator, left, right))
            case ast.Call(func=ast.Name(id=placeholder), keywords=[]):
                arguments = [self._evaluate_node(each, atoms) for each in node.args]
                return _call(atoms[int(placeholder[1:])][0], arguments)
        raise _ExpressionError(
            "only numbers, parameters, + - * / ^ and a few functions are allowed"
        )

    def _evaluate_atom(self, atom: re.Match[str]) -> Quantity:
        if name := atom["name"]:
            if name in self.parameters:
                if isinstance(self.parameters[name], list):
                    raise _ExpressionError(f"'{name}' is a list, and cannot be used in arithmetic")
                return self.parameter(name)
            if name in _CONSTANTS:
                return Quantity(_CONSTANTS[name], None if name == "inf" else 0)
            if name in SECONDS:
                raise _ExpressionError(
                    f"no parameter '{name}'; a unit follows a number: '(1 {name})'"
                )
            raise _ExpressionError(f"no parameter {brief(name)}; {suggest(name, self.parameters)}")
        number, per, unit = float(atom["number"].replace("_", "")), atom["per"], atom["unit"]
        if not unit:
            return Quantity(number / 100 if atom["percent"] else number, 0)
        if per == "/" and unit in self.parameters:
            raise _ExpressionError(
                f"'{unit}' is a parameter and a unit; write '/({unit})' for the parameter, "
                f"or 'per {unit}' for the unit"
            )
        if unit in _RATE_UNIT_SECONDS and per:
            raise _ExpressionError(f"{unit} is a rate already")
        unit_length = (SECONDS | _RATE_UNIT_SECONDS)[unit] / SECONDS[self.unit]
        return (
            Quantity(number / unit_length, -1)
            if per or unit in _RATE_UNIT_SECONDS
            else Quantity(number * unit_length, 1)
        )


@functools.lru_cache(maxsize=4096)
def _parse(text: str) -> tuple[ast.expr, list[re.Match[str]]]:
    """Parses `text` into a syntax tree, and the numbers and names that its leaves stand for.

    They are replaced by placeholders first, so that a keyword such as `lambda` is a valid name.
    """
    atoms: list[re.Match[str]] = []

    def placeholder(atom: re.Match[str]) -> str:
        atoms.append(atom)
        return f" _{len(atoms) - 1} "

    if len(text) > _MAX_LENGTH:
        raise _ExpressionError(f"an expression may have {_MAX_LENGTH} characters at most")
    plain = text.translate(str.maketrans("−×·", "-**")).replace("^", "**")
    skeleton = " ".join(_ATOM.sub(placeholder, plain).split())
    try:
        if re.fullmatch(r"[_0-9 +\-*/(),]+", skeleton):
            return ast.parse(skeleton, mode="eval").body, atoms
    except (SyntaxError, MemoryError):
        pass
    raise _ExpressionError(
        f"cannot read {brief(text)}; write a number, one with a unit such as '30 min' or "
        "'1e-4 /h', or arithmetic on parameters"
    )


def _power_of(operator: ast.operator, left: Quantity, right: Quantity) -> float | None:
    if isinstance(operator, ast.Add | ast.Sub):
        return _common_power(left, right)
    if left.power is None:
        return None
    if isinstance(operator, ast.Pow):
        return left.power * float(right.value) if np.ndim(right.value) == 0 else None
    if right.power is None:
        return None
    return left.power + (right.power if isinstance(operator, ast.Mult) else -right.power)


def _common_power(left: Quantity, right: Quantity) -> float | None:
    if left.power and right.power and left.power != right.power:
        raise _ExpressionError("combines a time with a rate")
    return left.power or right.power


def _call(name: str, arguments: list[Quantity]) -> Quantity:
    if name not in _FUNCTIONS:
        raise _ExpressionError(f"no function {brief(name)}; {suggest(name, _FUNCTIONS)}")
    count = 2 if name in ("min", "max") else 1
    if len(arguments) != count:
        raise _ExpressionError(f"{name} takes {('one argument', 'two arguments')[count - 1]}")
    power = _common_power(arguments[0], arguments[-1])
    if power:
        power *= {"sqrt": 0.5, "abs": 1, "min": 1, "max": 1}.get(name, 0)
    return Quantity(_FUNCTIONS[name](*(each.value for each in arguments)), power)
