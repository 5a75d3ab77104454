"""Learns what one of the lift and the torques must be for a given motion."""

import numpy as np

from monitor.checks.rotors.terms import Prior
from monitor.core.numerics import Array

# The trim follows the wind and the battery over this many seconds. The other weights are the
# airframe's, and regain their prior spread only over the second time.
_TRIM_SECONDS, _WEIGHT_SECONDS = 30.0, 1000.0


class Fit:
    """A Kalman filter whose states are the weights of a linear model. The first is the trim."""

    saved = ("weights", "covariance")

    def __init__(self, prior: Prior) -> None:
        self.prior = np.array(prior, dtype=float)
        self.places, self.size = np.array([each[0] for each in prior], np.intp), len(prior)
        self.weights, self.gain = np.zeros(self.size), np.zeros(self.size)
        self.covariance = np.zeros((self.size, self.size))
        self.forget()

    def forget(self) -> None:
        for i in range(self.size):
            self.weights[i] = self.prior[i, 1]
            for j in range(self.size):
                self.covariance[i, j] = self.prior[i, 2] * self.prior[i, 2] if i == j else 0.0

    def predict(self, terms: Array) -> float:
        total = 0.0
        for i in range(self.size):
            total += self.weights[i] * terms[self.places[i]]
        return total

    def doubt(self, terms: Array) -> float:
        """The variance of `predict`, which is large for a motion unlike any that it has seen."""
        total = 0.0
        for i in range(self.size):
            row = 0.0
            for j in range(self.size):
                row += self.covariance[i, j] * terms[self.places[j]]
            self.gain[i] = row
            total += row * terms[self.places[i]]
        return max(total, 0.0)

    def learn(self, terms: Array, value: float, variance: float, dt: float) -> None:
        """Take a value that stands for `dt` seconds of flight, and whose error has `variance`."""
        self.covariance[0, 0] += variance * (dt / _TRIM_SECONDS) * (dt / _TRIM_SECONDS)
        for i in range(1, self.size):
            most = self.prior[i, 2] * self.prior[i, 2]
            self.covariance[i, i] += max(most - self.covariance[i, i], 0.0) * dt / _WEIGHT_SECONDS
        total = self.doubt(terms) + variance
        miss = value - self.predict(terms)
        for i in range(self.size):
            self.weights[i] += self.gain[i] * miss / total
            for j in range(self.size):
                self.covariance[i, j] -= self.gain[i] * self.gain[j] / total
