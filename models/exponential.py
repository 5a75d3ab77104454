"""The exact step of a linear plant.

    F = e^(A dt)      x ← F x + (∫ e^(A t) dt) B u      Q = ∫ e^(A t) W e^(Aᵀ t) dt

It works by scaling and squaring, which unlike Van Loan's method does not overflow on stiff plants.
"""

import numpy as np

from .kernel import Array

# With |A| dt at most 1/8, this many terms of the exponential's series reach rounding error.
_MOST_SERIES_NORM = 0.125
_SERIES_TERMS = 12


class LinearMotion:
    """The `Kernel` of dx/dt = A x + B u + w, where w adds the covariance `W` in a second."""

    def __init__(self, A: Array, B: Array, W: Array, *arrays: Array) -> None:
        self.x, self.u, self.x_next, self.F, self.Q = arrays
        self.A, self.B, self.W, self.norm = A, B, W, float(np.linalg.norm(A))
        self.size = len(A)
        # `integral` is ∫ e^(A t) dt over the step, through which a held input acts.
        self.integral, self.power, self.noise_term, self.product = np.zeros((4, len(A), len(A)))

    def step(self, dt: float) -> None:
        doublings = 0
        while (
            self.norm * dt >= _MOST_SERIES_NORM and doublings < 1100
        ):  # no float doubles more often
            dt, doublings = dt / 2.0, doublings + 1
        self._sum_series(dt)
        for _ in range(doublings):
            self._double_interval()
        for i in range(self.size):
            self.x_next[i] = 0.0
            for j in range(self.size):
                self.x_next[i] += self.F[i, j] * self.x[j]
                for k in range(len(self.u)):
                    self.x_next[i] += self.integral[i, j] * self.B[j, k] * self.u[k]

    def _sum_series(self, dt: float) -> None:
        """Sum the power series of e^(A dt), of its integral, and of the noise's integral."""
        for i in range(self.size):
            for j in range(self.size):
                self.integral[i, j], self.noise_term[i, j] = 0.0, self.W[i, j]
                self.power[i, j] = 1.0 if i == j else 0.0
        for order in range(1, _SERIES_TERMS + 1):
            scale = dt / order
            _multiply(self.A, self.power, self.product)
            for i in range(self.size):
                for j in range(self.size):
                    self.integral[i, j] += scale * self.power[i, j]
                    self.Q[i, j] += scale * self.noise_term[i, j]
                    self.power[i, j] = scale * self.product[i, j]
                    self.F[i, j] += self.power[i, j]
            _multiply(self.A, self.noise_term, self.product)
            for i in range(self.size):
                for j in range(self.size):
                    self.noise_term[i, j] = scale * (self.product[i, j] + self.product[j, i])

    def _double_interval(self) -> None:
        _multiply(self.F, self.Q, self.noise_term)
        _multiply(self.F, self.integral, self.product)
        _multiply(self.F, self.F, self.power)
        for i in range(self.size):
            for j in range(self.size):
                self.integral[i, j] += self.product[i, j]
                for k in range(self.size):
                    self.Q[i, j] += self.noise_term[i, k] * self.F[j, k]
        for i in range(self.size):
            for j in range(self.size):
                self.F[i, j] = self.power[i, j]


def _multiply(left: Array, right: Array, product: Array) -> None:
    for row in range(len(left)):
        for column in range(len(left)):
            total = 0.0
            for inner in range(len(left)):
                total += left[row, inner] * right[inner, column]
            product[row, column] = total
