"""The algebra of the extended Kalman filter (eq. 8), in loops that skip zeros and invert nothing."""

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


class LoopEkf(Ekf):
    """The compiled engine."""

    def __init__(self, model: Model) -> None:
        Ekf.__init__(self, model)
        size, outputs = self.size, self.outputs
        self.before = np.zeros(size)
        self.F, self.Q, self.product = np.zeros((3, size, size))
        self.HP, self.S = np.zeros((outputs, size)), np.zeros((outputs, outputs))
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
        # P is symmetric, so F P Fᵀ is F (F P)ᵀ.
        _multiply_sparse(self.F, self.P, self.product)
        for i in range(size):
            for j in range(size):
                self.P[i, j] = self.product[j, i]
        _multiply_sparse(self.F, self.P, self.product)
        for i in range(size):
            for j in range(i + 1):
                self.P[i, j] = self.P[j, i] = self.product[i, j] + self.Q[i, j]

    def observe(self) -> None:
        if self.calls is not None and not self.is_measured_linearly:
            try:
                self.calls.measure(self.x, self.expected, self.H)
            except Exception as error:
                self.fail(error)
        _multiply_sparse(self.H, self.P, self.HP)
        for i in range(self.outputs):
            expected = variance = 0.0
            for k in range(self.size):
                if self.H[i, k] != 0.0:
                    expected += self.H[i, k] * self.x[k]
                    variance += self.H[i, k] * self.HP[i, k]
            self.expected_variance[i] = variance
            if self.is_measured_linearly:
                self.expected[i] = expected

    def correct(self, residual: Array, R: Array) -> None:
        """Condition on one output after another, which is exact for correlated noise too."""
        size, outputs = self.size, self.outputs
        for i in range(outputs):
            for j in range(i + 1):
                self.S[i, j] = R[i, j]
            for k in range(size):
                if self.H[i, k] != 0.0:
                    for j in range(i + 1):
                        self.S[i, j] += self.H[i, k] * self.HP[j, k]

        for i in range(outputs):
            if math.isnan(residual[i]):
                continue
            inverse = 1.0 / self.S[i, i]
            for k in range(size):
                if self.HP[i, k] != 0.0:
                    gain = self.HP[i, k] * inverse
                    self.x[k] += gain * residual[i]
                    for j in range(size):
                        self.P[k, j] -= gain * self.HP[i, j]
            for later in range(i + 1, outputs):
                if self.S[later, i] != 0.0:
                    gain = self.S[later, i] * inverse
                    residual[later] -= gain * residual[i]
                    for j in range(size):
                        self.HP[later, j] -= gain * self.HP[i, j]
                    for j in range(i + 1, later + 1):
                        self.S[later, j] -= gain * self.S[j, i]
        for i in range(size):
            for j in range(i):
                self.P[j, i] = self.P[i, j]


def _multiply_sparse(sparse: Array, dense: Array, product: Array) -> None:
    size = len(dense)
    for i in range(len(sparse)):
        for j in range(size):
            product[i, j] = 0.0
        for k in range(size):
            factor = sparse[i, k]
            if factor != 0.0:
                for j in range(size):
                    product[i, j] += factor * dense[k, j]
