"""Profust performance reliability: Theorem 1, in one pass over a band's health states.

With T_k the probability of being beyond boundary k between two health states (a partial sum of
eq. 15), and r_k the increment in the membership of failure across that boundary,

    Σ_i μ_F(S_i) φ_i(t0)                         = Σ_k r_k T_k(t0)
    Σ_i φ_i(t0) Σ_{j<i} μ_TSF(m_ij) φ_j(t)       = Σ_k r_k (1 − T_k(t0)) T_k(t)

because a move from S_i to a worse S_j crosses exactly the boundaries between them. Eq. 2 is then
(1 − the first sum)(1 − the second). Corollary 1 is the case of a start at the band's centre with
no variance, and Corollary 2 that of no variance at either end.
"""

import math

import numpy as np

from monitor.core.health_states import Corners, band_centre, state_boundaries
from monitor.core.numerics import Array

_CUTOFF = 6.5  # standard deviations, beyond which a normal tail is under 1e-10
_CELLS_PER_SIGMA = 64.0  # enough for the table's cubics to be within 1e-10 of Φ
_LAST_CELL = 2 * _CUTOFF * _CELLS_PER_SIGMA
# Most quantities never come near a boundary, and so need no memory for tails.
_UNUSED = np.zeros(0)


class NormalCdf:
    """Φ within ±`_CUTOFF`, by a cubic Hermite spline. It is faster than erfc."""

    def __init__(self) -> None:
        z = np.arange(_LAST_CELL + 2) / _CELLS_PER_SIGMA - _CUTOFF
        value = np.array([math.erfc(-each / math.sqrt(2)) / 2 for each in z.tolist()])
        slope = np.exp(-z * z / 2) / math.sqrt(math.tau) / _CELLS_PER_SIGMA
        start, change = np.delete(value, -1), np.diff(value)
        left, right = np.delete(slope, -1), slope[1:]
        powers = start, left, 3 * change - 2 * left - right, left + right - 2 * change
        self.table = np.column_stack(powers).ravel()  # four coefficients a cell, lowest first

    def at(self, cells: float) -> float:
        """Φ at so many of the table's cells from the mean."""
        position = cells + _LAST_CELL / 2.0
        position = position if position > 0.0 else 0.0  # NaN too must stay within the table
        position = position if position < _LAST_CELL else _LAST_CELL
        cell = int(position)
        t, i = position - cell, 4 * cell
        constant, linear = self.table[i], self.table[i + 1]
        return float(constant + t * (linear + t * (self.table[i + 2] + t * self.table[i + 3])))


_NORMAL_CDF = NormalCdf()


class Side:
    """The boundaries on one side of a band, mirrored if need be so that they increase outwards."""

    def __init__(self, boundaries: Array) -> None:
        self.boundaries, self.count = boundaries, len(boundaries)
        self.nearest, self.furthest = boundaries[0], boundaries[self.count - 1]
        is_spread = self.furthest > self.nearest
        self.density = (self.count - 1) / (self.furthest - self.nearest) if is_spread else 0.0

    def count_crossed(self, value: float) -> int:
        """How many boundaries `value` is at or beyond, by interpolation search."""
        if not value >= self.nearest:
            return 0
        if value >= self.furthest:
            return self.count
        # The boundaries are evenly spaced, or nearly so in an asymmetric band.
        guess = (value - self.nearest) * self.density
        crossed = int(guess if guess < self.count - 2 else self.count - 2)
        crossed += 1
        while value >= self.boundaries[crossed]:
            crossed += 1
        while value < self.boundaries[crossed - 1]:
            crossed -= 1
        return crossed


class Band:
    """A trapezoidal membership function, whose corners are distances from the setpoint."""

    def __init__(self, corners: Corners, states: int) -> None:
        self.limit_low, self.good_low, self.good_high, self.limit_high = corners
        self.centre = band_centre(corners)
        lower, upper, self.increments = state_boundaries(corners, states)
        self.below, self.above = Side(-lower), Side(upper)
        # The membership of failure just inside each boundary, and beyond the last.
        self.memberships = np.append(0.0, np.cumsum(self.increments))


class Tails:
    """The probability that a normal variable lies beyond each boundary of a band."""

    def __init__(self, band: Band) -> None:
        self.band = band
        # The probability is 1 before the boundary `first`, and 0 from `stop` on.
        self.first = self.stop = 0
        self.probabilities = _UNUSED  # valid from `first` up to `stop`
        self.mean = self.std = math.nan
        self.failure = 0.0  # the expected membership of failure, Σ_k r_k T_k

    def set_distribution(self, mean: float, std: float) -> None:
        """Give the variable this mean and standard deviation."""
        if mean != self.mean or std != self.std:
            self.mean, self.std = mean, std
            self.evaluate(mean, std)

    def evaluate(self, mean: float, std: float) -> None:
        """Set `first`, `stop`, `probabilities` and `failure`."""
        band, margin = self.band, _CUTOFF * std if std > 0.0 else 0.0
        stop_above = band.above.count_crossed(mean + margin)
        stop_below = band.below.count_crossed(margin - mean)
        stop = max(stop_above, stop_below)
        if stop == 0:
            self.first, self.stop, self.failure = 0, 0, 0.0
            return
        first = max(
            band.above.count_crossed(mean - margin), band.below.count_crossed(-mean - margin)
        )
        failure = band.memberships[first]
        if first < stop:
            if len(self.probabilities) == 0:
                self.probabilities = np.zeros(len(band.increments))
            cdf, scale = _NORMAL_CDF, _CELLS_PER_SIGMA / std
            # The side that the variable reaches further into comes first, to fill every entry.
            near, far, offset = band.above, band.below, mean
            if stop_below > stop_above:
                near, far, offset = far, near, -mean
            for k in range(first, stop):
                tail = cdf.at((offset - near.boundaries[k]) * scale)
                self.probabilities[k] = tail
                failure += band.increments[k] * tail
            for k in range(first, min(stop_above, stop_below)):
                tail = cdf.at((-offset - far.boundaries[k]) * scale)
                self.probabilities[k] += tail
                failure += band.increments[k] * tail
        self.first, self.stop, self.failure = first, stop, failure


def reliability(start: Tails, end: Tails) -> float:
    """Eq. 2, from the distributions at the two ends of a window."""
    if start.stop == 0:  # it began fully healthy, so all the failure at the end is new
        return max(1.0 - end.failure, 0.0)
    band = start.band
    # The second sum has four parts, by whether T_k(t0) is 0 and whether T_k(t) is 1.
    worsening = max(band.memberships[end.first] - band.memberships[start.stop], 0.0)
    for k in range(max(start.stop, end.first), end.stop):
        worsening += band.increments[k] * end.probabilities[k]
    for k in range(start.first, min(start.stop, end.first)):
        worsening += band.increments[k] * (1.0 - start.probabilities[k])
    for k in range(max(start.first, end.first), min(start.stop, end.stop)):
        worsening += band.increments[k] * (1.0 - start.probabilities[k]) * end.probabilities[k]
    return max(1.0 - start.failure, 0.0) * max(1.0 - worsening, 0.0)
