# cython: cdivision=False
"""The array type and the small numeric conventions that the whole core shares."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]

# Marks a signal that a sample does not mention, as opposed to one given as null or NaN.
ABSENT = -1.5e308
# Seconds within which two times are the same: the resolution of a float that holds Unix time.
TIME_SLACK = 1e-6


def usable(value: float) -> bool:
    """False for an absent value, NaN, infinity, and sizes whose squares could overflow."""
    return abs(value) < 1e100


def wrap(angle: float) -> float:
    """The same angle in radians, between -π and π."""
    if abs(angle) > math.pi and usable(angle):
        return (angle + math.pi) % math.tau - math.pi
    return angle


def difference(value: float, origin: float, is_angle: bool) -> float:
    """How far `value` is above `origin`. An angle goes the shorter way round."""
    return wrap(value - origin) if is_angle else value - origin
