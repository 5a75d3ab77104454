"""Recursive least squares, for the parameters of one axis of the airframe's model."""

from collections.abc import Sequence

import numpy as np

from monitor.checks.constants import MEMORY
from monitor.core.numerics import Array
from monitor.core.saving import fields

# For each parameter: the position of its regressor, its prior mean and its standard deviation.
Prior = Sequence[tuple[int, float, float]]


class RecursiveLeastSquares:
    """Fits y = φᵀθ + e, where e has the variance R, in the form of a Kalman filter:

        K = P φ / (φᵀ P φ + R),    θ ← θ + K (y − φᵀθ),    P ← P − K φᵀ P

    The first parameter is the trim. It is a random walk, so its variance grows with time in place
    of a forgetting factor. The others are constants of the airframe.
    """

    saved = fields("covariance", weights="parameters")

    def __init__(self, prior: Prior) -> None:
        self.prior = np.array(prior, dtype=float)
        self.positions, self.size = np.array([each[0] for each in prior], np.intp), len(prior)
        self.parameters, self.covariance = np.zeros(self.size), np.zeros((self.size, self.size))
        self.cross_covariance = np.zeros(self.size)  # P φ
        self.reset()

    def reset(self) -> None:
        for i in range(self.size):
            self.parameters[i] = self.prior[i, 1]
            for j in range(self.size):
                self.covariance[i, j] = self.prior[i, 2] * self.prior[i, 2] if i == j else 0.0

    def predict(self, regressors: Array) -> float:
        """φᵀθ."""
        total = 0.0
        for i in range(self.size):
            total += self.parameters[i] * regressors[self.positions[i]]
        return total

    def prediction_variance(self, regressors: Array) -> float:
        """φᵀ P φ, which is large for a motion unlike any that it has been fitted to."""
        total = 0.0
        for i in range(self.size):
            row = 0.0
            for j in range(self.size):
                row += self.covariance[i, j] * regressors[self.positions[j]]
            self.cross_covariance[i] = row
            total += row * regressors[self.positions[i]]
        return max(total, 0.0)

    def update(self, regressors: Array, value: float, variance: float, dt: float) -> None:
        """Take a `value` whose error has `variance`, and which stands for `dt` seconds."""
        # This process noise gives the trim a steady gain of about dt / MEMORY.
        self.covariance[0, 0] += variance * (dt / MEMORY) * (dt / MEMORY)
        innovation_variance = self.prediction_variance(regressors) + variance
        innovation = value - self.predict(regressors)
        for i in range(self.size):
            gain = self.cross_covariance[i] / innovation_variance
            self.parameters[i] += gain * innovation
            for j in range(self.size):
                product = self.cross_covariance[i] * self.cross_covariance[j]
                self.covariance[i, j] -= product / innovation_variance
