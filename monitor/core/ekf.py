"""The algebra of the extended Kalman filter (eq. 8).

    predict    x ← f(x, u)               P ← F P Fᵀ + Q
    update     x ← x + K (y − h(x))      P ← P − K H P

F and H are the Jacobians of f and h, y − h(x) is the innovation, S = H P Hᵀ + R is the innovation
covariance, and K = P Hᵀ S⁻¹ is the Kalman gain.
"""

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
        # `predict_outputs` sets h(x) (m,), the diagonal of H P Hᵀ (m,), and H if that changes.
        self.predicted_output, self.predicted_variance = np.zeros((2, self.outputs))
        # `update` sets each innovation given those of the outputs before it (m,), and its variance.
        # Unlike the innovations themselves, these are uncorrelated.
        self.sequential_innovation, self.sequential_variance = np.ones((2, self.outputs))
        self.H = np.array(model.measure(model.x0)[1], dtype=float, order="C")
        self.plant_error = ""  # what the plant last raised

    def predict(self, dt: float) -> None:
        """The time update, over `dt` seconds."""
        raise NotImplementedError

    def predict_outputs(self) -> None:
        """Predict the measurements, and their variances without the sensors' noise."""
        raise NotImplementedError

    def update(self, innovation: Array, R: Array) -> None:
        """The measurement update, with those innovations (m,) that are not NaN.

        `predict_outputs` must come first, and `innovation` may be overwritten.
        """
        raise NotImplementedError

    def fail(self, error: Exception) -> None:
        self.plant_error = describe(error)
        for i in range(self.size):
            self.x[i] = math.nan


def _is_unrolled(size: int) -> bool:
    """Whether `LoopEkf` passes this number of states to its inlined methods as a constant.

    The C compiler then unrolls the loops over a row, and keeps a local copy of it in vector
    registers, which doubles the speed. Loops of any other length are faster with no such copy.
    """
    return size == 8 or size == 12 or size == 16


class SparseMatrix:
    """A matrix, with the columns of each row's nonzero entries, so that products skip the rest."""

    def __init__(self, values: Array) -> None:
        self.values = values
        self.counts = np.zeros(len(values), dtype=np.intp)
        self.columns = np.zeros((len(values), values.shape[1]), dtype=np.intp)
        self.find_nonzeros()

    def find_nonzeros(self) -> None:
        for row in range(len(self.values)):
            count = 0
            for column in range(self.values.shape[1]):
                if self.values[row, column] != 0.0:
                    self.columns[row, count] = column
                    count += 1
            self.counts[row] = count

    def multiply_add(self, row: int, B: Array, C: Array, result: Array, size: int) -> None:
        """Set one row of `result` to that of this matrix times `B`, plus `C`, in `size` columns."""
        if _is_unrolled(size):
            sums = [0.0] * 16
            for j in range(size):
                sums[j] = C[row, j]
            for term in range(self.counts[row]):
                k = self.columns[row, term]
                factor = self.values[row, k]
                for j in range(size):
                    sums[j] += factor * B[k, j]
            for j in range(size):
                result[row, j] = sums[j]
        else:
            for j in range(size):
                result[row, j] = C[row, j]
            for term in range(self.counts[row]):
                k = self.columns[row, term]
                factor = self.values[row, k]
                for j in range(size):
                    result[row, j] += factor * B[k, j]


class LoopEkf(Ekf):
    """The compiled engine: sparse Jacobians, and sequential scalar measurement updates.

    Measurements with independent noise can be applied one at a time. That gives the same result as
    applying them together, and S is then a number, so no matrix is inverted.
    """

    def __init__(self, model: Model) -> None:
        Ekf.__init__(self, model)
        size, outputs = self.size, self.outputs
        self.x_before, self.correction = np.zeros((2, size))
        self.F, self.Q, self.FP, self.PFt = np.zeros((4, size, size))
        self.HP, self.zeros = np.zeros((outputs, size)), np.zeros((max(size, outputs), size))
        self.has_fixed_sparsity = model.jacobian_sparsity is not None
        if model.jacobian_sparsity is not None:
            np.copyto(np.asarray(self.F), model.jacobian_sparsity)
        self.sparse_F, self.sparse_H = SparseMatrix(self.F), SparseMatrix(self.H)
        self.is_noise_correlated = np.count_nonzero(model.R - np.diag(np.diag(model.R))) > 0
        if self.is_noise_correlated:
            self.decorrelated_H = SparseMatrix(np.zeros((outputs, size)))
            self.decorrelated_R = np.zeros((outputs, outputs))
        arrays = list(map(np.asarray, [self.x_before, self.u, self.x, self.F, self.Q]))
        self.calls = None if model.has_kernel else PlantCalls(model, *arrays)
        kernel: Any = self.calls or model.plant.make_kernel(*arrays)
        self.step_plant = kernel.step
        self.is_measured_linearly = model.has_kernel or not hasattr(model.plant, "measure")

    def predict(self, dt: float) -> None:
        self.F[:, :] = 0.0
        self.Q[:, :] = 0.0
        for i in range(self.size):
            self.x_before[i] = self.x[i]
            self.F[i, i] = 1.0
        try:
            self.step_plant(dt)
        except Exception as error:
            self.fail(error)
        if not self.has_fixed_sparsity:
            self.sparse_F.find_nonzeros()
        if self.size == 16:
            self._propagate(16)
        elif self.size == 12:
            self._propagate(12)
        elif self.size == 8:
            self._propagate(8)
        else:
            self._propagate(self.size)

    def predict_outputs(self) -> None:
        H = self.sparse_H
        if self.calls is not None and not self.is_measured_linearly:
            try:
                self.calls.measure(self.x, self.predicted_output, self.H)
            except Exception as error:
                self.fail(error)
            H.find_nonzeros()
        for i in range(self.outputs):
            mean = variance = 0.0
            for term in range(H.counts[i]):
                j = H.columns[i, term]
                mean += H.values[i, j] * self.x[j]
                variance += H.values[i, j] * H.values[i, j] * self.P[j, j]
                for earlier in range(term):
                    k = H.columns[i, earlier]
                    variance += 2.0 * H.values[i, j] * H.values[i, k] * self.P[j, k]
            self.predicted_variance[i] = variance
            if self.is_measured_linearly:
                self.predicted_output[i] = mean

    def update(self, innovation: Array, R: Array) -> None:
        H = self.sparse_H
        if self.is_noise_correlated:
            self._decorrelate(innovation, R)
            self._update_in_turn(innovation, self.decorrelated_H, self.decorrelated_R, self.size)
        elif self.size == 16:
            self._update_in_turn(innovation, H, R, 16)
        elif self.size == 12:
            self._update_in_turn(innovation, H, R, 12)
        elif self.size == 8:
            self._update_in_turn(innovation, H, R, 8)
        else:
            self._update_in_turn(innovation, H, R, self.size)

    def _propagate(self, size: int) -> None:
        """P ← F P Fᵀ + Q. Since P is symmetric, F P Fᵀ is F (F P)ᵀ."""
        F = self.sparse_F
        for i in range(self.size):
            F.multiply_add(i, self.P, self.zeros, self.FP, size)
        for i in range(size):
            for j in range(size):
                self.PFt[i, j] = self.FP[j, i]
        for i in range(self.size):
            F.multiply_add(i, self.PFt, self.Q, self.P, size)

    def _decorrelate(self, innovation: Array, R: Array) -> None:
        """With R = L D Lᵀ over the outputs that are present, multiply the measurement by L⁻¹."""
        H, D = self.decorrelated_H, self.decorrelated_R
        H.values[:, :] = self.H
        D[:, :] = R
        for i in range(self.outputs):
            if math.isnan(innovation[i]) or D[i, i] <= 0.0:
                continue
            for later in range(i + 1, self.outputs):
                factor = D[later, i] / D[i, i]
                innovation[later] -= factor * innovation[i]
                for j in range(self.size):
                    H.values[later, j] -= factor * H.values[i, j]
                for j in range(i + 1, later + 1):
                    D[later, j] -= factor * D[j, i]
        H.find_nonzeros()

    def _update_in_turn(self, innovation: Array, H: SparseMatrix, R: Array, size: int) -> None:
        """Apply one measurement after another. Only the diagonal of `R` is read."""
        for j in range(size):
            self.correction[j] = 0.0
        for i in range(self.outputs):
            if math.isnan(innovation[i]):
                continue
            H.multiply_add(i, self.P, self.zeros, self.HP, size)
            # The measurements before this one have moved the state, and so changed its innovation.
            remaining, S = innovation[i], R[i, i]
            for term in range(H.counts[i]):
                k = H.columns[i, term]
                remaining -= H.values[i, k] * self.correction[k]
                S += H.values[i, k] * self.HP[i, k]
            self.sequential_innovation[i], self.sequential_variance[i] = remaining, S
            self._scalar_update(i, remaining, 1.0 / S, size)
        for i in range(size):
            self.x[i] += self.correction[i]
            for j in range(i):  # rounding leaves P slightly asymmetric
                self.P[j, i] = self.P[i, j]

    def _scalar_update(self, output: int, innovation: float, inverse_S: float, size: int) -> None:
        """With the Kalman gain K = (H P)ᵀ / S, add K times the innovation, and subtract K H P."""
        if _is_unrolled(size):
            K = [0.0] * 16
            row = [0.0] * 16
            for j in range(size):
                K[j] = self.HP[output, j] * inverse_S
            for j in range(size):
                self.correction[j] += K[j] * innovation
            for i in range(self.size):
                covariance = self.HP[output, i]
                for j in range(size):
                    row[j] = self.P[i, j] - covariance * K[j]
                for j in range(size):
                    self.P[i, j] = row[j]
        else:
            for i in range(size):
                gain = self.HP[output, i] * inverse_S
                if gain != 0.0:  # many large plants are made of small independent parts
                    self.correction[i] += gain * innovation
                    for j in range(size):
                        self.P[i, j] -= gain * self.HP[output, j]
