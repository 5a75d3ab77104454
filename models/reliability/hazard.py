"""The hazard of a unit: a constant failure rate, Weibull wear-out, or both."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .validation import Array

_MAX_CUMULATIVE_HAZARD = 750.0  # exp(−750) is 0 in double precision


class Wear(NamedTuple):
    """A Weibull life, conditional on survival to `age`."""

    shape: float
    scale: float
    age: float = 0.0

    def cumulative_hazard(self, times: ArrayLike) -> Array:
        """H(age + t) − H(age), where H(t) = (t / scale)^shape.

        It is computed in logarithms, since the subtraction would cancel for a short mission.
        """
        times = np.asarray(times, dtype=float)
        with np.errstate(over="ignore", divide="ignore"):
            logs = self.shape * np.log((self.age + times) / self.scale)
            if self.age:
                logs += np.log(-np.expm1(-self.shape * np.log1p(times / self.age)))
            return np.asarray(np.exp(np.minimum(logs, 200)))


class Unit(NamedTuple):
    """A unit whose hazard is `fraction` of the sum of a constant `rate` and its `wear`.

    The fraction is under 1 where a common cause takes the rest.
    """

    rate: float
    wear: Wear | None = None
    fraction: float = 1.0

    def cumulative_hazard(self, times: Array) -> Array:
        worn = self.wear.cumulative_hazard(times) if self.wear else 0.0
        return np.asarray(self.fraction * (self.rate * times + worn))


def hazard_increments(wear: Wear | None, times: Array) -> Array:
    """The cumulative hazard in each interval of `times`; with no `wear`, that of a rate of 1."""
    return (
        np.minimum(np.diff(wear.cumulative_hazard(times)), _MAX_CUMULATIVE_HAZARD)
        if wear
        else np.diff(times)
    )
