"""Reads `--sweep NAME=VALUES`."""

import math

import numpy as np

from monitor.analysis.expressions import Scope
from monitor.errors import ConfigError, brief, suggest

_MAX_POINTS = 1000
_USAGE = "write NAME=A,B,C or NAME=FROM:TO:COUNT, with :log after it for equal ratios"


def sweep_values(text: str, scope: Scope) -> tuple[str, dict[str, float]]:
    """The parameter, and each of its values as an expression and as a number."""
    name, _, values = (part.strip() for part in text.partition("="))
    if not values:
        raise ConfigError(f"--sweep: {_USAGE}")
    if name not in scope.parameters:
        raise ConfigError(f"--sweep: no parameter {brief(name)}; {suggest(name, scope.parameters)}")
    written = _range(values.split(":"), scope) if ":" in values else values.split(",")
    points = {each.strip(): float(scope.evaluate(each, "--sweep").value) for each in written}
    if not all(map(math.isfinite, points.values())):
        raise ConfigError("--sweep: every value must be finite")
    return name, points


def _range(parts: list[str], scope: Scope) -> list[str]:
    if parts[3:] not in ([], ["log"]) or len(parts) < 3 or not parts[2].strip().isdecimal():
        raise ConfigError(f"--sweep: {_USAGE}")
    (first, power), (last, other) = (scope.evaluate(part, "--sweep") for part in parts[:2])
    if not 2 <= (count := int(parts[2][:9])) <= _MAX_POINTS:
        raise ConfigError(f"--sweep: the count must be from 2 to {_MAX_POINTS}")
    if not math.isfinite(first + last) or (parts[3:] and not first * last > 0):
        raise ConfigError("--sweep: the ends must be finite, and for log of one sign and not 0")
    unit = {1.0: f" {scope.unit}", -1.0: f" per {scope.unit}"}.get(power or other or 0, "")
    values = (np.geomspace if parts[3:] else np.linspace)(first, last, count)
    return [f"{value:.15g}{unit}" for value in values]
