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


class Sparse:
    """A matrix less its zeros. It multiplies by summing whole rows, which makes vector code."""

    def __init__(self, rows: int, columns: int) -> None:
        self.counts = np.zeros(rows, dtype=np.intp)
        self.columns = np.zeros((rows, columns), dtype=np.intp)
        self.values = np.zeros((rows, columns))

    def append(self, row: int, column: int, value: float) -> None:
        if value != 0.0:
            self.columns[row, self.counts[row]], self.values[row, self.counts[row]] = column, value
            self.counts[row] += 1

    def gather(self, matrix: Array) -> None:
        for row in range(len(matrix)):
            count = 0
            for column in range(matrix.shape[1]):
                if matrix[row, column] != 0.0:
                    self.columns[row, count], self.values[row, count] = column, matrix[row, column]
                    count += 1
            self.counts[row] = count

    def dot(self, row: int, dense: Array, dense_row: int) -> float:
        """The product of one of its rows with one of `dense`."""
        total = 0.0
        for term in range(self.counts[row]):
            total += self.values[row, term] * dense[dense_row, self.columns[row, term]]
        return total

    def add_product(self, row: int, dense: Array, target: Array, width: int) -> None:
        """Add one row of its product with `dense` to that row of `target`, in `width` columns."""
        term, count = 0, self.counts[row]
        while term + 4 <= count:  # four at a time, since writing the row is the slow part
            i, j = self.columns[row, term], self.columns[row, term + 1]
            k, m = self.columns[row, term + 2], self.columns[row, term + 3]
            a, b = self.values[row, term], self.values[row, term + 1]
            c, d = self.values[row, term + 2], self.values[row, term + 3]
            for n in range(width):
                target[row, n] += (a * dense[i, n] + b * dense[j, n]) + (
                    c * dense[k, n] + d * dense[m, n]
                )
            term += 4
        while term < count:
            i, a = self.columns[row, term], self.values[row, term]
            for n in range(width):
                target[row, n] += a * dense[i, n]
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
        self.sparse_F, self.sparse_H = Sparse(size, size), Sparse(outputs, size)
        self.sparse_H.gather(self.H)
        self.gains = Sparse(max(size, outputs), outputs)  # negated, so that adding them subtracts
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
        self.sparse_F.gather(self.F)
        for i in range(size):
            for j in range(size):
                self.product[i, j] = 0.0
            self.sparse_F.add_product(i, self.P, self.product, size)
        for i in range(size):
            for j in range(size):
                self.P[i, j] = self.product[j, i]
        for i in range(size):
            self.sparse_F.add_product(i, self.P, self.Q, i + 1)
        for i in range(size):
            for j in range(i + 1):
                self.P[i, j] = self.P[j, i] = self.Q[i, j]

    def observe(self) -> None:
        if self.calls is not None and not self.is_measured_linearly:
            try:
                self.calls.measure(self.x, self.expected, self.H)
            except Exception as error:
                self.fail(error)
            self.sparse_H.gather(self.H)
        H = self.sparse_H
        for i in range(self.outputs):
            for j in range(self.size):
                self.HP[i, j] = 0.0
            H.add_product(i, self.P, self.HP, self.size)
            self.expected_variance[i] = H.dot(i, self.HP, i)
            if self.is_measured_linearly:
                self.expected[i] = 0.0
                for term in range(H.counts[i]):
                    self.expected[i] += H.values[i, term] * self.x[H.columns[i, term]]

    def correct(self, residual: Array, R: Array) -> None:
        """Condition on one output after another, which is exact for correlated noise too.

        Each residual, and its row of H P, first loses what the outputs before it have explained.
        `S` keeps its covariance with each of those, once that one has been treated alike.
        """
        gains = self.gains
        for i in range(self.outputs):
            self.inverse[i] = 0.0
            if math.isnan(residual[i]):
                continue
            gains.counts[i] = 0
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
                self.S[i, j] = covariance = self.sparse_H.dot(i, self.HP, j) + noise
                gain = covariance * self.inverse[j]
                gains.append(i, j, -gain)
                variance -= gain * covariance
                residual[i] -= gain * residual[j]
            gains.add_product(i, self.HP, self.HP, self.size)
            self.inverse[i] = 1.0 / variance

        for k in range(self.size):
            gains.counts[k], change = 0, 0.0
            for i in range(self.outputs):
                if self.inverse[i] != 0.0:
                    gain = self.HP[i, k] * self.inverse[i]
                    gains.append(k, i, -gain)
                    change += gain * residual[i]
            self.x[k] += change
            gains.add_product(k, self.HP, self.P, k + 1)
        for i in range(self.size):
            for j in range(i):
                self.P[j, i] = self.P[i, j]
