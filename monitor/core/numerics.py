"""Array types and the small numeric conventions that the whole core shares."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]
# A structured array, and one row of it. Changing state lives in these, where both engines see it.
Rows = NDArray[Any]
Row = Any

# Marks a signal that a sample does not mention, as opposed to one given as null or NaN.
ABSENT = -1.5e308
# Two times this close are the same: the resolution of a float that holds Unix time.
TIME_SLACK = 1e-6


def usable(value: float) -> bool:
    """False for an absent value, NaN, infinity, and sizes whose squares could overflow."""
    return abs(value) < 1e100


def wrap(angle: float) -> float:
    """The same angle, between -π and π."""
    if abs(angle) > math.pi and usable(angle):
        return (angle + math.pi) % math.tau - math.pi
    return angle


def difference(value: float, origin: float, is_angle: bool) -> float:
    return wrap(value - origin) if is_angle else value - origin


def float_fields(*names: str) -> list[tuple[str, type]]:
    return [(name, np.float64) for name in names]


def flags(names: Sequence[str], chosen: Sequence[str]) -> Flags:
    return np.array([name in chosen for name in names], dtype=bool)
