"""Units that fail at random, wear out, or both."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .checks import Array

# Nothing outlives this much cumulative hazard: exp(−750) is 0 in double precision.
_CERTAIN = 750.0


class Wear(NamedTuple):
    """A Weibull life, of which `age` has been survived."""

    shape: float
    scale: float
    age: float = 0.0

    def exposure(self, times: ArrayLike) -> Array:
        """The cumulative hazard from now, with no subtraction to lose a short mission's digits."""
        times = np.asarray(times, dtype=float)
        with np.errstate(over="ignore", divide="ignore"):
            logs = self.shape * np.log((self.age + times) / self.scale)
            if self.age:
                logs += np.log(-np.expm1(-self.shape * np.log1p(times / self.age)))
            return np.asarray(np.exp(np.minimum(logs, 200)))


class Unit(NamedTuple):
    """Its hazard is `share` of a constant `rate` and of its `wear` together."""

    rate: float
    wear: Wear | None = None
    share: float = 1.0

    def exposure(self, times: Array) -> Array:
        worn = self.wear.exposure(times) if self.wear else 0.0
        return np.asarray(self.share * (self.rate * times + worn))


def exposure_steps(wear: Wear | None, times: Array) -> Array:
    """The cumulative hazard between each of `times` and the next; with no wear, of a rate of 1."""
    return np.minimum(np.diff(wear.exposure(times)), _CERTAIN) if wear else np.diff(times)
