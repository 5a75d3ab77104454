"""The algebra of the extended Kalman filter (eq. 8), in loops that skip zeros."""

import math
from typing import Any

import numpy as np

from monitor.core.numerics import Array
from monitor.core.plant import Model
from monitor.core.plant_calls import PlantCalls
from monitor.errors import describe


class Ekf:
    """What both engines offer, for n states and m outputs. The arrays are changed in place.

    Time, gating and angles are the estimator's work. A plant that raises leaves a state of NaN, and
    so restarts the filter.
    """

    saved = ("x", "P")

    def __init__(self, model: Model) -> None:
        self.x, self.P = model.x0.copy(), model.P0.copy()  # the state (n,) and covariance (n, n)
        self.u = model.u0.copy()  # the inputs in force
        self.size, self.outputs = len(model.states), len(model.outputs)
        # `observe` fills in h(x) (m,) and the diagonal of H P Hᵀ (m,), and H if that changes.
        self.expected, self.expected_variance = np.zeros((2, self.outputs))
        self.H = np.array(model.observe(model.x0)[1], dtype=float, order="C")
        self.plant_error = ""  # what the plant last raised

    def predict(self, dt: float) -> None:
        """Move the state on by `dt` seconds."""
        raise NotImplementedError

    def observe(self) -> None:
        """Work out what the outputs should read."""
        raise NotImplementedError

    def correct(self, residual: Array, R: Array) -> None:
        """Update with those residuals (m,) that are not NaN. `observe` must come first."""
        raise NotImplementedError

    def fail(self, error: Exception) -> None:
        self.plant_error = describe(error)
        for i in range(self.size):
            self.x[i] = math.nan


class Terms:
    """A weighted sum of some of a matrix's rows, which the C compiler turns into vector code."""

    def __init__(self, most: int) -> None:
        self.rows, self.weights = np.zeros(most, dtype=np.intp), np.zeros(most)
        self.count = 0

    def append(self, row: int, weight: float) -> None:
        if weight != 0.0:
            self.rows[self.count], self.weights[self.count] = row, weight
            self.count += 1

    def gather(self, matrix: Array, row: int) -> None:
        """Become one row of `matrix`, less its zeros."""
        self.count = 0
        for column in range(matrix.shape[1]):
            self.append(column, matrix[row, column])

    def dot(self, matrix: Array, row: int) -> float:
        """The product of the weights with one row of `matrix`."""
        total = 0.0
        for term in range(self.count):
            total += self.weights[term] * matrix[row, self.rows[term]]
        return total

    def add_to(self, target: Array, row: int, source: Array, width: int) -> None:
        """Add this sum of the rows of `source` to the first `width` columns of a row of `target`."""
        term = 0
        while term + 4 <= self.count:  # four at a time, since writing the row is the slow part
            i, j, k, m = (
                self.rows[term],
                self.rows[term + 1],
                self.rows[term + 2],
                self.rows[term + 3],
            )
            a, b = self.weights[term], self.weights[term + 1]
            c, d = self.weights[term + 2], self.weights[term + 3]
            for n in range(width):
                target[row, n] += (a * source[i, n] + b * source[j, n]) + (
                    c * source[k, n] + d * source[m, n]
                )
            term += 4
        while term < self.count:
            i, a = self.rows[term], self.weights[term]
            for n in range(width):
                target[row, n] += a * source[i, n]
            term += 1


class LoopEkf(Ekf):
    """The compiled engine."""

    def __init__(self, model: Model) -> None:
        Ekf.__init__(self, model)
        size, outputs = self.size, self.outputs
        self.before = np.zeros(size)
        self.F, self.Q, self.product = np.zeros((3, size, size))
        self.HP, self.S = np.zeros((outputs, size)), np.zeros((outputs, outputs))
        self.noise_links = np.zeros((outputs, outputs))
        self.is_noise_correlated = np.count_nonzero(model.R - np.diag(np.diag(model.R))) > 0
        self.inverse = np.zeros(outputs)  # of each residual's variance, given those before it
        self.F_rows, self.H_rows = (
            [Terms(size) for _ in range(size)],
            [Terms(size) for _ in range(outputs)],
        )
        self.terms = Terms(outputs)
        self._gather_H()
        arrays = list(map(np.asarray, [self.before, self.u, self.x, self.F, self.Q]))
        self.calls = None if model.has_kernel else PlantCalls(model, *arrays)
        kernel: Any = self.calls or model.plant.make_kernel(*arrays)
        self.step_plant = kernel.step
        self.is_measured_linearly = model.has_kernel or not hasattr(model.plant, "measure")

    def predict(self, dt: float) -> None:
        size = self.size
        for i in range(size):
            self.before[i] = self.x[i]
            for j in range(size):
                self.F[i, j] = self.Q[i, j] = 0.0
            self.F[i, i] = 1.0
        try:
            self.step_plant(dt)
        except Exception as error:
            self.fail(error)
        # P is symmetric, so F P Fᵀ is F (F P)ᵀ, of which one half is enough.
        for i in range(size):
            terms = self.F_rows[i]
            terms.gather(self.F, i)
            for j in range(size):
                self.product[i, j] = 0.0
            terms.add_to(self.product, i, self.P, size)
        for i in range(size):
            for j in range(size):
                self.P[i, j] = self.product[j, i]
        for i in range(size):
            self.F_rows[i].add_to(self.Q, i, self.P, i + 1)
        for i in range(size):
            for j in range(i + 1):
                self.P[i, j] = self.P[j, i] = self.Q[i, j]

    def observe(self) -> None:
        if self.calls is not None and not self.is_measured_linearly:
            try:
                self.calls.measure(self.x, self.expected, self.H)
            except Exception as error:
                self.fail(error)
            self._gather_H()
        for i in range(self.outputs):
            terms = self.H_rows[i]
            for j in range(self.size):
                self.HP[i, j] = 0.0
            terms.add_to(self.HP, i, self.P, self.size)
            self.expected_variance[i] = terms.dot(self.HP, i)
            if self.is_measured_linearly:
                self.expected[i] = 0.0
                for term in range(terms.count):
                    self.expected[i] += terms.weights[term] * self.x[terms.rows[term]]

    def correct(self, residual: Array, R: Array) -> None:
        """Condition on one output after another, which is exact for correlated noise too.

        Each residual, and its row of H P, first loses what the outputs before it have explained.
        `S` keeps its covariance with each of those, once that one has been treated alike.
        """
        terms = self.terms
        for i in range(self.outputs):
            self.inverse[i] = 0.0
            if math.isnan(residual[i]):
                continue
            sensed, terms.count = self.H_rows[i], 0
            variance = self.expected_variance[i] + R[i, i]
            for j in range(i):
                if self.inverse[j] == 0.0:
                    continue
                # The row of H P has the state's share of the covariance, and this is the noise's.
                noise = R[i, j]
                for k in range(j if self.is_noise_correlated else 0):
                    if self.inverse[k] != 0.0:
                        noise -= self.S[j, k] * self.inverse[k] * self.noise_links[i, k]
                self.noise_links[i, j] = noise
                self.S[i, j] = covariance = sensed.dot(self.HP, j) + noise
                gain = covariance * self.inverse[j]
                terms.append(j, -gain)
                variance -= gain * covariance
                residual[i] -= gain * residual[j]
            terms.add_to(self.HP, i, self.HP, self.size)
            self.inverse[i] = 1.0 / variance

        for k in range(self.size):
            terms.count, change = 0, 0.0
            for i in range(self.outputs):
                if self.inverse[i] != 0.0:
                    gain = self.HP[i, k] * self.inverse[i]
                    terms.append(i, -gain)
                    change += gain * residual[i]
            self.x[k] += change
            terms.add_to(self.P, k, self.HP, k + 1)
        for i in range(self.size):
            for j in range(i):
                self.P[j, i] = self.P[i, j]

    def _gather_H(self) -> None:
        for i in range(self.outputs):
            self.H_rows[i].gather(self.H, i)
