"""A linear plant, dx/dt = A x + B u + w and y = C x + v, stepped exactly over any interval."""

from dataclasses import dataclass

import numpy as np

from .exponential import LinearMotion
from .kernel import Array, Kernel, KernelPlant, Positive

Matrix = list[list[float]]
Covariance = list[float | list[float]]


@dataclass(kw_only=True)
class Linear(KernelPlant):
    """`Q` is the covariance that w adds per second and `R` that of v: a diagonal, or a matrix.

    With `sample_time`, `A` and `B` are those of the discrete plant at that step.
    """

    noise_settings = ("Q", "R")  # which `profust calibrate` estimates

    states: tuple[str, ...]
    A: Matrix
    Q: Covariance
    R: Covariance
    inputs: tuple[str, ...] = ()
    B: Matrix | None = None
    outputs: tuple[str, ...] = ()
    C: Matrix | None = None
    angles: tuple[str, ...] = ()
    sample_time: Positive | None = None

    def __post_init__(self) -> None:
        if not self.states:
            raise ValueError("states is empty; name at least one")
        size = len(self.states)
        self.outputs = self.outputs or self.states
        A = _matrix("A", self.A, (size, size), "states by states")
        B = _matrix("B", self.B or [[]] * size, (size, len(self.inputs)), "states by inputs")
        if self.sample_time is not None:
            A, B = _continuous(A, B, self.sample_time)
        self.output_matrix = self._output_matrix()
        self.measurement_noise = _covariance("R", self.R, len(self.outputs), "output")
        W = _covariance("Q", self.Q, size, "state")
        self._continuous = [np.ascontiguousarray(matrix) for matrix in (A, B, W)]

    def make_kernel(self, x: Array, u: Array, x_next: Array, F: Array, Q: Array) -> Kernel:
        return LinearMotion(*self._continuous, x, u, x_next, F, Q)

    def _output_matrix(self) -> Array:
        if self.C is not None:
            return _matrix("C", self.C, (len(self.outputs), len(self.states)), "outputs by states")
        for name in self.outputs:
            if name not in self.states:
                raise ValueError(f"C is needed, because the output '{name}' is not a state")
        return np.eye(len(self.states))[[self.states.index(name) for name in self.outputs]]


def _matrix(key: str, rows: Matrix, shape: tuple[int, int], meaning: str) -> Array:
    if len(rows) != shape[0] or any(len(row) != shape[1] for row in rows):
        raise ValueError(f"{key} must be {shape[0]} by {shape[1]} ({meaning})")
    matrix = np.array(rows, dtype=float)
    if not np.isfinite(matrix).all():
        raise ValueError(f"{key} must hold finite numbers")
    return matrix


def _covariance(key: str, given: Covariance, size: int, each: str) -> Array:
    rows = [entry for entry in given if isinstance(entry, list)]
    if len(given) != size or len(rows) not in (0, size):
        raise ValueError(f"{key} must hold {size} variances, one per {each}, or be a matrix")
    rows = rows or np.diag(np.array(given)).tolist()
    matrix = _matrix(key, rows, (size, size), f"{each}s by {each}s")
    if not np.allclose(matrix, matrix.T, rtol=1e-9, atol=0):
        raise ValueError(f"{key} must be symmetric")
    if np.linalg.eigvalsh(matrix)[0] < -1e-12 * np.abs(matrix).max():
        raise ValueError(f"{key} must be a covariance, and this one gives a negative variance")
    return matrix


def _continuous(A: Array, B: Array, sample_time: float) -> tuple[Array, Array]:
    """The continuous plant that gives `A` and `B` when its input is held for `sample_time`."""
    from scipy.linalg import logm  # only a discrete plant pays for this import

    poles = np.linalg.eigvals(A)
    if np.any((np.abs(poles.imag) < 1e-12) & (poles.real < 1e-12)):
        raise ValueError(
            "A has a zero or negative real eigenvalue, so it cannot be stepped by part of "
            "sample_time; give the continuous-time matrices"
        )
    size = len(A)
    joint = np.eye(size + B.shape[1])
    joint[:size] = np.hstack([A, B])
    rates = np.real(logm(joint))[:size] / sample_time
    return rates[:, :size], rates[:, size:]
