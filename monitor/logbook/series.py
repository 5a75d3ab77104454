"""The statistics of one figure over a vehicle's flights: its usual, and a slow drift from it.

A few flights say little of how much flights differ, so their spread is pooled with a `prior`
spread, as in the normal model with a conjugate prior on the variance.
"""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

LEAST_FLIGHTS = 3
# A change counts from this many standard deviations.
SIGNIFICANT = 4.0
# The prior weighs as so many flights. A run of calm days brings the spread to this share of it.
_PRIOR_FLIGHTS, _LEAST_SPREAD = 2, 0.5
# A drift is looked for over each of these numbers of flights, and over them all.
_SPANS = np.unique(np.round(5 * 1.4 ** np.arange(16)))
_MOST_FLIGHTS = 1000


class Usual(NamedTuple):
    mean: float
    spread: float  # the standard deviation of the next flight about that mean


class Drift(NamedTuple):
    origin: float  # the level before it began
    change: float  # since then
    slope: float  # for each flight
    spread: float  # of the flights about it

    def is_belied_by(self, value: float) -> bool:
        """Whether a flight is nearer the origin, and by more than chance: as after a repair."""
        shortfall = (self.origin + self.change - value) / self.change
        return shortfall > max(0.5, 3 * self.spread / abs(self.change))


def usual(values: Sequence[float], prior: float) -> Usual:
    count, mean = len(values), statistics.fmean(values)
    squares = sum((each - mean) ** 2 for each in values)
    return Usual(mean, _pooled(squares, count - 1, prior) * math.sqrt(1 + 1 / count))


def stray(values: Sequence[float], prior: float) -> int | None:
    """The place of a value that is far from the others, such as a bad flight among the first."""
    middle = statistics.median(values)
    place = max(range(len(values)), key=lambda each: abs(values[each] - middle))
    rest = usual([*values[:place], *values[place + 1 :]], prior)
    return place if abs(values[place] - rest.mean) > SIGNIFICANT * rest.spread else None


def drift(values: Sequence[float], prior: float) -> Drift | None:
    """The best fit of a level that turns into a ramp, if its slope is significant."""
    series = np.array(values[-_MOST_FLIGHTS:])
    if (last := len(series) - 1) < _SPANS[0]:
        return None
    spans = np.append(_SPANS[last > _SPANS], last)
    ramps = np.maximum(np.arange(-last, 1) + spans[:, None], 0)
    means, level = ramps.mean(axis=1), series.mean()
    ramps, series = ramps - means[:, None], series - level
    sizes, products = np.einsum("ij,ij->i", ramps, ramps), ramps @ series
    best = int(np.argmax(products**2 / sizes))
    slope = float(products[best] / sizes[best])
    # The level, the slope and the span are fitted.
    spread = _pooled(series @ series - slope * products[best], len(series) - 3, prior)
    if abs(slope) * math.sqrt(sizes[best]) < SIGNIFICANT * spread:
        return None
    return Drift(float(level - slope * means[best]), float(slope * spans[best]), slope, spread)


def _pooled(squares: float, freedom: int, prior: float) -> float:
    variance = (max(squares, 0.0) + _PRIOR_FLIGHTS * prior**2) / (freedom + _PRIOR_FLIGHTS)
    return max(math.sqrt(variance), _LEAST_SPREAD * prior)
