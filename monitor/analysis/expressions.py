"""Arithmetic on a model's parameters, with units of time. The text is parsed, and never run."""

import ast
import functools
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from monitor.errors import ConfigError, brief, suggest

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
_RATES = {"Hz": 1.0, "FIT": 3600e9}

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
_UNITS = "|".join([*SECONDS, *_RATES])
NAME = r"[^\W\d]\w*"
_ATOM = re.compile(
    r"(?P<number>(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"
    rf"(?:\s*(?P<percent>%)|\s*(?P<per>(?:1\s*)?/|per\b)?\s*(?P<unit>{_UNITS})\b(?!\s*\())?"
    rf"|(?P<name>{NAME})"
)
_LONGEST = 2000


class Quantity(NamedTuple):
    """`power` is of time: 1 for a time, −1 for a rate, and None once a bare parameter is in it."""

    value: Any  # a number, or an array of samples
    power: float | None


class _Mistake(Exception):
    pass


class Scope:
    """The parameters, each as it is written or as a `Quantity`. Times come out in `unit`."""

    def __init__(self, parameters: Mapping[str, Any], unit: str) -> None:
        self.parameters, self.unit = parameters, unit
        self._known: dict[str, Quantity] = {}
        self._open: list[str] = []

    def changed(self, values: Mapping[str, Quantity | list[Any]]) -> "Scope":
        """Parameters that are written in terms of the changed ones follow them."""
        return Scope({**self.parameters, **values}, self.unit)

    def evaluate(self, written: Any, key: str) -> Quantity:
        if isinstance(written, Quantity):
            return written
        try:
            if isinstance(written, str):
                if written not in self._known:
                    with np.errstate(all="raise", under="ignore"):
                        self._known[written] = self._node(*_parse(written))
                return self._known[written]
            if isinstance(written, bool) or not isinstance(written, int | float):
                raise _Mistake("expected a number, or an expression in quotes")
            if math.isnan(written):
                raise _Mistake("nan is not a number")
            return Quantity(float(written), None)
        except (FloatingPointError, OverflowError) as error:
            cause = str(error).partition(" encountered")[0]
            raise ConfigError(f"{key}: {brief(written)} has no value: {cause}") from None
        except RecursionError:
            raise ConfigError(f"{key}: {brief(written)} is nested too deeply") from None
        except _Mistake as error:
            raise ConfigError(f"{key}: {error}") from None

    def parameter(self, name: str) -> Quantity:
        if name in self._open:
            circle = " → ".join([*self._open[self._open.index(name) :], name])
            raise ConfigError(f"parameters.{name}: depends on itself: {circle}")
        self._open.append(name)
        try:
            return self.evaluate(self.parameters[name], f"parameters.{name}")
        finally:
            self._open.pop()

    def _node(self, node: ast.expr, atoms: list[re.Match[str]]) -> Quantity:
        match node:
            case ast.Name(id=placeholder):
                return self._atom(atoms[int(placeholder[1:])])
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign):
                value, power = self._node(node.operand, atoms)
                return Quantity(-value if isinstance(sign, ast.USub) else value, power)
            case ast.BinOp(op=operator) if type(operator) in _OPERATORS:
                left, right = self._node(node.left, atoms), self._node(node.right, atoms)
                value = _OPERATORS[type(operator)](left.value, right.value)
                return Quantity(value, _power_of(operator, left, right))
            case ast.Call(func=ast.Name(id=placeholder), keywords=[]):
                arguments = [self._node(each, atoms) for each in node.args]
                return _call(atoms[int(placeholder[1:])][0], arguments)
        raise _Mistake("only numbers, parameters, + - * / ^ and a few functions are allowed")

    def _atom(self, atom: re.Match[str]) -> Quantity:
        if name := atom["name"]:
            if name in self.parameters:
                if isinstance(self.parameters[name], list):
                    raise _Mistake(f"'{name}' is a list, and cannot be used in arithmetic")
                return self.parameter(name)
            if name in _CONSTANTS:
                return Quantity(_CONSTANTS[name], None if name == "inf" else 0)
            if name in SECONDS:
                raise _Mistake(f"no parameter '{name}'; a unit follows a number: '(1 {name})'")
            raise _Mistake(f"no parameter {brief(name)}; {suggest(name, self.parameters)}")
        number, per, unit = float(atom["number"].replace("_", "")), atom["per"], atom["unit"]
        if not unit:
            return Quantity(number / 100 if atom["percent"] else number, 0)
        if per == "/" and unit in self.parameters:
            raise _Mistake(
                f"'{unit}' is a parameter and a unit; write '/({unit})' for the parameter, "
                f"or 'per {unit}' for the unit"
            )
        if unit in _RATES and per:
            raise _Mistake(f"{unit} is a rate already")
        length = (SECONDS | _RATES)[unit] / SECONDS[self.unit]
        return (
            Quantity(number / length, -1) if per or unit in _RATES else Quantity(number * length, 1)
        )


@functools.lru_cache(maxsize=4096)
def _parse(text: str) -> tuple[ast.expr, list[re.Match[str]]]:
    """Numbers and names become placeholders first, so that `lambda` is a name like any other."""
    atoms: list[re.Match[str]] = []

    def placeholder(atom: re.Match[str]) -> str:
        atoms.append(atom)
        return f" _{len(atoms) - 1} "

    if len(text) > _LONGEST:
        raise _Mistake(f"an expression may have {_LONGEST} characters at most")
    plain = text.translate(str.maketrans("−×·", "-**")).replace("^", "**")
    skeleton = " ".join(_ATOM.sub(placeholder, plain).split())
    try:
        if re.fullmatch(r"[_0-9 +\-*/(),]+", skeleton):
            return ast.parse(skeleton, mode="eval").body, atoms
    except (SyntaxError, MemoryError):
        pass
    raise _Mistake(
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
        raise _Mistake("combines a time with a rate")
    return left.power or right.power


def _call(name: str, arguments: list[Quantity]) -> Quantity:
    if name not in _FUNCTIONS:
        raise _Mistake(f"no function {brief(name)}; {suggest(name, _FUNCTIONS)}")
    count = 2 if name in ("min", "max") else 1
    if len(arguments) != count:
        raise _Mistake(f"{name} takes {('one argument', 'two arguments')[count - 1]}")
    power = _common_power(arguments[0], arguments[-1])
    if power:
        power *= {"sqrt": 0.5, "abs": 1, "min": 1, "max": 1}.get(name, 0)
    return Quantity(_FUNCTIONS[name](*(each.value for each in arguments)), power)
