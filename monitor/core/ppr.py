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

# Beyond this many standard deviations, a tail of the normal distribution is under 1e-13.
_REACH = 7.5
# Cubics on so many cells to a standard deviation are within 1e-11 of Φ, and faster than erfc.
_CELLS_PER_SIGMA = 128.0
_CUBICS = normal_cubics(_REACH, _CELLS_PER_SIGMA)


class Band:
    """A trapezoidal membership, whose corners are distances from the setpoint, as rungs."""

    def __init__(self, corners: Corners, states: int) -> None:
        self.limit_low, self.good_low, self.good_high, self.limit_high = corners
        self.centre = band_centre(corners)
        # At or beyond its lower or upper edge, each rung adds its rise. They run outwards.
        self.lower, self.upper, self.rise = ladder(corners, states)


class Tails:
    """The probability that a normal variable lies beyond each rung of a band."""

    def __init__(self, band: Band) -> None:
        self.band = band
        self.beyond = np.zeros(len(band.rise))
        self.reached = 0  # from this rung on, `beyond` is zero
        self.mean = self.std = math.nan

    def place(self, mean: float, std: float) -> None:
        if mean != self.mean or std != self.std:
            self.mean, self.std = mean, std
            self.fill(mean, std)

    def fill(self, mean: float, std: float) -> None:
        for k in range(self.reached):
            self.beyond[k] = 0.0
        band = self.band
        if std > 0.0:
            above = self._add_side(band.upper, mean, 1.0 / std)
            self.reached = max(above, self._add_side(band.lower, mean, -1.0 / std))
            return
        k = 0
        while k < len(self.beyond) and (mean >= band.upper[k] or mean <= band.lower[k]):
            self.beyond[k] = 1.0
            k += 1
        self.reached = k

    def _add_side(self, edges: Array, mean: float, scale: float) -> int:
        """Add the tails beyond the edges of one side, and count those that are within reach."""
        for k in range(len(edges)):
            z = (mean - edges[k]) * scale
            if not z > -_REACH:
                return k
            if z >= _REACH:
                self.beyond[k] += 1.0
                continue
            position = (z + _REACH) * _CELLS_PER_SIGMA
            cell = int(position)
            part = position - cell
            self.beyond[k] += _CUBICS[cell, 0] + part * (
                _CUBICS[cell, 1] + part * (_CUBICS[cell, 2] + part * _CUBICS[cell, 3])
            )
        return len(edges)


def reliability(start: Tails, end: Tails) -> float:
    """Eq. 2, from the distributions at the two ends of a window."""
    failed = worsened = 0.0
    band = start.band
    for k in range(max(start.reached, end.reached)):
        failed += band.rise[k] * start.beyond[k]
        worsened += band.rise[k] * (1.0 - start.beyond[k]) * end.beyond[k]
    return max(1.0 - failed, 0.0) * max(1.0 - worsened, 0.0)
