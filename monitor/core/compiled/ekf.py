"""Eq. 8 as loops for numba. It skips the zeros of F and H, and inverts no matrix."""

import math
from typing import NamedTuple

from numba import types

from monitor.core.compiled.intrinsics import call_address, subtract_multiple
from monitor.core.numerics import Array

_DOUBLES = types.CPointer(types.float64)
# x, u, dt, constants, x_next, F, Q, then the sizes of x, u and constants.
KERNEL_SIGNATURE = types.void(_DOUBLES, _DOUBLES, types.float64, *[_DOUBLES] * 4, *[types.intp] * 3)
# x, the outputs, H, then the sizes of x and of the outputs.
MEASURE_SIGNATURE = types.void(*[_DOUBLES] * 3, *[types.intp] * 2)


class CompiledEkf(NamedTuple):
    x: Array
    P: Array
    expected: Array
    H: Array
    expected_variance: Array
    HP: Array
    S: Array
    work: Array  # (4, n, n)
    constants: Array
    kernel: int  # the address of the plant's compiled kernel
    measurer: int  # and of its measurement, or 0 if that is the constant H

    def predict(self, u: Array, dt: float) -> None:
        x, P, size = self.x, self.P, len(self.x)
        F, Q, product, before = self.work[0], self.work[1], self.work[2], self.work[3, 0]
        for i in range(size):
            before[i] = x[i]
            for j in range(size):
                F[i, j] = Q[i, j] = 0.0
            F[i, i] = 1.0
        call_address(
            self.kernel, (before, u, dt, self.constants, x, F, Q, size, len(u), len(self.constants))
        )
        _multiply_sparse(F, P, product)
        for i in range(size):
            for j in range(size):
                P[i, j] = product[j, i]
        _multiply_sparse(F, P, product)
        for i in range(size):
            for j in range(i + 1):
                P[i, j] = P[j, i] = product[i, j] + Q[i, j]

    def observe(self) -> None:
        H, HP, x = self.H, self.HP, self.x
        if self.measurer:
            call_address(self.measurer, (x, self.expected, H, len(x), len(H)))
        _multiply_sparse(H, self.P, HP)
        for i in range(len(H)):
            expected = variance = 0.0
            for k in range(len(x)):
                if H[i, k] != 0.0:
                    expected += H[i, k] * x[k]
                    variance += H[i, k] * HP[i, k]
            self.expected_variance[i] = variance
            if not self.measurer:
                self.expected[i] = expected

    def correct(self, residual: Array, R: Array) -> None:
        """Condition on one output after another, which is exact for correlated noise too."""
        x, P, H, HP, S = self.x, self.P, self.H, self.HP, self.S
        outputs, size = H.shape
        for i in range(outputs):
            for j in range(i + 1):
                S[i, j] = R[i, j]
            for k in range(size):
                if H[i, k] != 0.0:
                    for j in range(i + 1):
                        S[i, j] += H[i, k] * HP[j, k]

        for i in range(outputs):
            if math.isnan(residual[i]):
                continue
            inverse, link = 1.0 / S[i, i], HP[i]
            for k in range(size):
                if link[k] != 0.0:
                    gain = link[k] * inverse
                    x[k] += gain * residual[i]
                    subtract_multiple(P[k], gain, link)
            for later in range(i + 1, outputs):
                if S[later, i] != 0.0:
                    gain = S[later, i] * inverse
                    residual[later] -= gain * residual[i]
                    subtract_multiple(HP[later], gain, link)
                    for j in range(i + 1, later + 1):
                        S[later, j] -= gain * S[j, i]
        for i in range(size):
            for j in range(i):
                P[j, i] = P[i, j]


def _multiply_sparse(sparse: Array, dense: Array, product: Array) -> None:
    for i in range(len(sparse)):
        row = product[i]
        for j in range(len(row)):
            row[j] = 0.0
        for k in range(len(dense)):
            if sparse[i, k] != 0.0:
                subtract_multiple(row, -sparse[i, k], dense[k])
