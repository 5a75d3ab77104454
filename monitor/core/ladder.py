"""The tables behind the PPR: the health states of a band, and the normal distribution."""

import functools
import math

import numpy as np

from monitor.core.numerics import Array

Corners = tuple[float, float, float, float]


@functools.lru_cache(maxsize=256)
def ladder(corners: Corners, states: int) -> Array:
    """The lower edge, upper edge and rise (3, k) of each rung, from the healthiest outwards.

    Neighbouring states of equal membership need no rung between them.
    """
    limit_low, good_low, good_high, limit_high = corners
    centre = band_centre(corners)
    below = _side(centre - good_low, centre - limit_low, states)
    above = _side(good_high - centre, limit_high - centre, states)
    levels = np.unique(np.concatenate([below[1], above[1]]))
    levels = levels[levels > 0]
    return np.array(
        [
            centre - below[0][np.searchsorted(below[1], levels)],
            centre + above[0][np.searchsorted(above[1], levels)],
            np.diff(levels, prepend=0.0),
        ]
    )


def band_centre(corners: Corners) -> float:
    """Where the states are counted from: the setpoint, or the good value nearest to it."""
    return min(max(0.0, corners[1]), corners[2])


def _side(good: float, limit: float, states: int) -> tuple[Array, Array]:
    """Each state's inner edge and failure membership, outwards. The last is S_1."""
    if math.isinf(limit):
        return np.array([math.inf]), np.array([1.0])
    edges = np.linspace(0.0, limit, states)
    midpoints = edges[:-1] / 2 + edges[1:] / 2
    failure = np.zeros(states - 1)
    if limit > good:
        failure = np.clip((midpoints - good) / (limit - good), 0.0, 1.0)
    return edges, np.append(failure, 1.0)


def normal_cubics(reach: float, cells_per_sigma: float) -> Array:
    """Hermite's cubic (cells, 4) for Φ on each cell within ±`reach`, lowest power first."""
    z = np.arange(-reach * cells_per_sigma, reach * cells_per_sigma + 2) / cells_per_sigma
    value = np.array([math.erfc(-each / math.sqrt(2)) / 2 for each in z.tolist()])
    slope = np.exp(-z * z / 2) / math.sqrt(math.tau) / cells_per_sigma
    rise, left, right = np.diff(value), slope[:-1], slope[1:]
    return np.column_stack([value[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])
