"""Profust performance reliability: Theorem 1, in one pass over a band's rungs.

A band is cut into the paper's health states (eq. 11-13 and Appendix 5.3). A rung is an edge between
two of them, where the membership of failure rises. With T_k the probability of being beyond rung k
(a partial sum of eq. 15), and r_k its rise,

    Σ_i μ_F(S_i) φ_i(t0)                         = Σ_k r_k T_k(t0)
    Σ_i φ_i(t0) Σ_{j<i} μ_TSF(m_ij) φ_j(t)       = Σ_k r_k (1 − T_k(t0)) T_k(t)

because a move from S_i to a worse S_j climbs exactly the rungs between them. Eq. 2 is then
(1 − the first sum)(1 − the second). Corollary 1 is the case of a start at the band's centre with
no spread, and Corollary 2 that of no spread at either end.
"""

import math

import numpy as np

from monitor.core.ladder import Corners, band_centre, ladder, normal_cubics
from monitor.core.numerics import Array

# Beyond this many standard deviations, a tail of the normal distribution is under 1e-10.
_REACH = 6.5
# Cubics on so many cells to a standard deviation are within 1e-10 of Φ, and faster than erfc.
_CELLS_PER_SIGMA = 64.0
_CUBICS = normal_cubics(_REACH, _CELLS_PER_SIGMA)
# Most quantities never come near a rung, and so need no memory for tails.
_UNUSED = np.zeros(0)


class Band:
    """A trapezoidal membership, whose corners are distances from the setpoint, as rungs."""

    def __init__(self, corners: Corners, states: int) -> None:
        self.limit_low, self.good_low, self.good_high, self.limit_high = corners
        self.centre = band_centre(corners)
        # At or beyond its lower or upper edge, each rung adds its rise. They run outwards.
        self.lower, self.upper, self.rise = ladder(corners, states)
        self.risen = np.append(0.0, np.cumsum(self.rise))  # the sum of the rises before each rung


class Tails:
    """The probability that a normal variable lies beyond each rung of a band."""

    def __init__(self, band: Band) -> None:
        self.band = band
        # It is 1 before the rung `passed` and 0 from `reached` on. `beyond` holds it in between.
        self.beyond = _UNUSED
        self.passed = self.reached = 0
        self.mean = self.std = math.nan
        self.failure = 0.0  # the expected membership of failure

    def place(self, mean: float, std: float) -> None:
        if mean != self.mean or std != self.std:
            self.mean, self.std = mean, std
            self.fill(mean, std)
            self.failure = self.failure_from(0)

    def fill(self, mean: float, std: float) -> None:
        band, margin = self.band, _REACH * std if std > 0.0 else 0.0
        above = _count_reached(band.upper, mean + margin, 1.0)
        below = _count_reached(band.lower, mean - margin, -1.0)
        self.reached = max(above, below)
        self.passed = max(
            _count_reached(band.upper, mean - margin, 1.0),
            _count_reached(band.lower, mean + margin, -1.0),
        )
        if self.passed < self.reached and len(self.beyond) == 0:
            self.beyond = np.zeros(len(band.rise))
        scale = 1.0 / std if std > 0.0 else 0.0
        for k in range(self.passed, self.reached):
            self.beyond[k] = _normal_cdf((mean - band.upper[k]) * scale) if k < above else 0.0
            if k < below:
                self.beyond[k] += _normal_cdf((band.lower[k] - mean) * scale)

    def failure_from(self, first: int) -> float:
        """The sum of r_k T_k over the rungs from `first` on."""
        band = self.band
        total = max(band.risen[self.passed] - band.risen[first], 0.0)
        for k in range(max(first, self.passed), self.reached):
            total += band.rise[k] * self.beyond[k]
        return float(total)


def reliability(start: Tails, end: Tails) -> float:
    """Eq. 2, from the distributions at the two ends of a window."""
    band, worsened = start.band, end.failure_from(start.reached) if start.reached else end.failure
    for k in range(start.passed, min(start.reached, end.reached)):
        arrived = 1.0 if k < end.passed else end.beyond[k]
        worsened += band.rise[k] * (1.0 - start.beyond[k]) * arrived
    return max(1.0 - start.failure, 0.0) * max(1.0 - worsened, 0.0)


def _count_reached(edges: Array, value: float, outwards: float) -> int:
    """How many of the edges of one side `value` is at or beyond. `outwards` is that side's sign."""
    low, high = 0, len(edges)
    if not (value - edges[0]) * outwards >= 0.0:
        return 0
    while low < high:
        middle = (low + high) // 2
        if (value - edges[middle]) * outwards >= 0.0:
            low = middle + 1
        else:
            high = middle
    return low


def _normal_cdf(z: float) -> float:
    position = ((min(z, _REACH) if z > -_REACH else -_REACH) + _REACH) * _CELLS_PER_SIGMA
    cell = int(position)
    part = position - cell
    return float(
        _CUBICS[cell, 0]
        + part * (_CUBICS[cell, 1] + part * (_CUBICS[cell, 2] + part * _CUBICS[cell, 3]))
    )
