"""`monitor.core.ppr` as loops for numba, with the normal distribution from a table."""

import math

import numpy as np

from monitor.core.bands import LOWER, RISE, UPPER
from monitor.core.numerics import Array

# Beyond this many standard deviations a tail is under 1e-13.
_REACH = 7.5
# Cubics on this grid are within 1e-11 of Φ, and several times faster than erfc.
_PER_SIGMA = 128


def _hermite_table() -> Array:
    z = np.arange(-_REACH * _PER_SIGMA, _REACH * _PER_SIGMA + 2) / _PER_SIGMA
    value = np.array([math.erfc(-each / math.sqrt(2)) / 2 for each in z])
    slope = np.exp(-z * z / 2) / math.sqrt(math.tau) / _PER_SIGMA
    rise, left, right = np.diff(value), slope[:-1], slope[1:]
    return np.column_stack([value[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])


_CUBICS = _hermite_table()


def _normal_cdf(z: float) -> float:
    """For z above -_REACH."""
    if z >= _REACH:
        return 1.0
    position = (z + _REACH) * _PER_SIGMA
    cell = np.uint32(position)
    part = position - float(cell)
    cubic = _CUBICS[cell]
    value: float = cubic[0] + part * (cubic[1] + part * (cubic[2] + part * cubic[3]))
    return value


def fill_tails(rungs: Array, mean: float, std: float, tails: Array) -> None:
    if not std > 0.0:
        for k in range(len(tails)):
            tails[k] = mean >= rungs[UPPER, k] or mean <= rungs[LOWER, k]
        return
    # The rungs run outwards, so on each side the first that is out of reach is the last to look at.
    scale = 1.0 / std
    for k in range(len(tails)):
        tails[k] = 0.0
    for side, sign in ((UPPER, scale), (LOWER, -scale)):
        edges = rungs[side]
        for k in range(len(tails)):
            z = (mean - edges[k]) * sign
            if not z > -_REACH:
                break
            tails[k] += _normal_cdf(z)


def reliability(rungs: Array, start_tails: Array, end_tails: Array) -> float:
    failed = worsened = 0.0
    rises = rungs[RISE]
    for k in range(len(start_tails)):
        if start_tails[k] == 0.0 and end_tails[k] == 0.0:
            break
        failed += rises[k] * start_tails[k]
        worsened += rises[k] * (1.0 - start_tails[k]) * end_tails[k]
    return max(1.0 - failed, 0.0) * max(1.0 - worsened, 0.0)
