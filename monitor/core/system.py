"""The system's PPR from its variables' (eq. 6). A variable whose PPR is NaN is left out."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from monitor.core.numerics import Array

RULES = ("series", "weighted", "minimum")
SERIES, WEIGHTED, MINIMUM = range(3)

SystemFunction = Callable[[dict[str, float]], float]


class System(Protocol):
    def overall(self, values: Array) -> float: ...


def combine(rule: int, values: Array, weights: Array) -> float:
    """Eq. 23, eq. 24 with the weights present scaled to sum to 1, or the minimum."""
    product, least, total, weight = 1.0, math.inf, 0.0, 0.0
    for i in range(len(values)):
        if not math.isnan(values[i]):
            product *= values[i]
            least = min(least, values[i])
            total += weights[i] * values[i]
            weight += weights[i]
    if math.isinf(least):
        return math.nan
    if rule == WEIGHTED:
        # Rounding must not put the mean under the least value, and so under the product.
        return max(total / weight, least) if weight > 0.0 else math.nan
    return product if rule == SERIES else least


class BuiltInSystem(NamedTuple):
    rule: int
    weights: Array

    def overall(self, values: Array) -> float:
        return combine(self.rule, values, self.weights)


class UserSystem:
    def __init__(self, function: SystemFunction, names: Sequence[str]) -> None:
        self._function, self._names = function, names

    def overall(self, values: Array) -> float:
        named = zip(self._names, values.tolist(), strict=True)
        present = {name: value for name, value in named if not math.isnan(value)}
        if not present:
            return math.nan
        result = float(self._function(present))
        return min(max(result, 0.0), 1.0) if math.isfinite(result) else math.nan
