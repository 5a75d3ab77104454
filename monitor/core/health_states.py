"""Cuts a band into the paper's health states (eq. 11-13 and Appendix 5.3)."""

import functools
import math

import numpy as np

from monitor.core.numerics import Array

Corners = tuple[float, float, float, float]


@functools.lru_cache(maxsize=256)
def state_boundaries(corners: Corners, states: int) -> Array:
    """The boundaries (3, k) between health states, from the healthiest outwards.

    The rows are each boundary's position below the centre and above it, and the increment in
    the membership of failure across it. Neighbouring states of equal membership need no boundary.
    """
    limit_low, good_low, good_high, limit_high = corners
    centre = band_centre(corners)
    below = _side(centre - good_low, centre - limit_low, states)
    above = _side(good_high - centre, limit_high - centre, states)
    memberships = np.unique(np.concatenate([below[1], above[1]]))
    memberships = memberships[memberships > 0]
    return np.array(
        [
            centre - below[0][np.searchsorted(below[1], memberships)],
            centre + above[0][np.searchsorted(above[1], memberships)],
            np.diff(memberships, prepend=0.0),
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
