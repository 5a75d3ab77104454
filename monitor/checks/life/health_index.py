"""Turns the readings of many signals into a health index that was learnt from other units."""

import functools

import numpy as np
from numpy.typing import NDArray

from monitor.checks.life.settings import IndexModel
from monitor.core.numerics import Array

Integers = NDArray[np.intp]

_LEAST_EXPLAINED = 0.5  # of the index's variance, which the readings in hand must account for
_PATTERNS = 256  # of missing readings, whose weights are kept


def nearest_condition(readings: Array, centres: Array, weights: Array) -> Integers:
    """For readings (..., signals), in which NaN is missing."""
    distances = np.square((readings[..., None, :] - centres) * weights)
    return np.asarray(np.where(distances < np.inf, distances, 0.0).sum(axis=-1).argmin(axis=-1))


class HealthIndex:
    """A reading that is missing or wild is replaced by its expectation, given the others."""

    def __init__(self, model: IndexModel) -> None:
        self.centres, self.gains = np.array(model.centres), np.array(model.gains)
        self.condition_weights = np.array(model.condition_weights)
        self.bounds, self.mean = np.array(model.bounds), np.array(model.mean)
        self.covariance, self.weights = np.array(model.covariance), np.array(model.weights)
        self.mean_index = self.weights @ self.mean
        self._weights_given = functools.lru_cache(_PATTERNS)(self._solve_weights)

    def of(self, readings: Array) -> Array | None:
        """The index's components, or None if too few readings are usable."""
        condition: Integers | int = 0
        if len(self.centres) > 1:
            condition = nearest_condition(readings, self.centres, self.condition_weights)
        standard = (readings - self.centres[condition]) * self.gains[condition]
        is_usable = np.abs(standard) <= self.bounds
        weights = self._weights_given(is_usable.tobytes())
        if weights is None:
            return None
        return np.asarray(self.mean_index + weights @ (standard - self.mean)[is_usable])

    def _solve_weights(self, pattern: bytes) -> Array | None:
        is_usable = np.frombuffer(pattern, bool)
        if not is_usable.any():
            return None
        cross = self.weights @ self.covariance
        given = self.covariance[np.ix_(is_usable, is_usable)]
        weights = np.linalg.solve(given, cross[:, is_usable].T).T
        explained = weights[0] @ cross[0, is_usable] / (self.weights[0] @ cross[0])
        return weights if explained >= _LEAST_EXPLAINED else None


@functools.lru_cache(maxsize=8)
def shared_index(model: IndexModel) -> HealthIndex:
    """One for all the vehicles of a fleet."""
    return HealthIndex(model)
