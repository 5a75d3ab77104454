"""Linear time-invariant systems with a bounded input, and their Lyapunov equations."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import matrix_balance, solve_continuous_lyapunov, solve_discrete_lyapunov

from . import validation
from .validation import Array, ModelError

MAX_ORDER = 30  # state variables


class LinearSystem:
    """A linear time-invariant system with an unknown but bounded input, and limits on its state.

        x′ = A·x + B·w + offset,  wᵀ·Q⁻¹·w ≤ 1

    The state must keep |π·x| ≤ 1 for each row π of `limits`. If the system is `discrete`, the left
    side is the next state. `drive` is B·Q·Bᵀ, and `roots` are the eigenvalues of A.
    """

    def __init__(
        self,
        A: ArrayLike,
        B: ArrayLike,
        Q: ArrayLike,
        limits: ArrayLike,
        *,
        offset: ArrayLike | None = None,
        discrete: bool = False,
    ) -> None:
        self.A = validation.square("A", A)
        self.order = len(self.A)
        validation.check_size("A", self.order, MAX_ORDER, "state variables")
        self.B = validation.matrix("B", B, self.order)
        self.Q = validation.semidefinite("Q", Q, self.B.shape[1])
        self.limits = validation.matrix("limits", limits, cols=self.order)
        if not self.limits.any():
            raise ModelError("limits: at least one is needed")
        self.offset = np.zeros(self.order)
        if offset is not None:
            self.offset = validation.vector("offset", offset, self.order)
        self.discrete = discrete
        self.drive = self.B @ self.Q @ self.B.T
        self.roots = np.linalg.eigvals(self.A)
        # Balancing A keeps the solvers accurate when the states' units differ by many decades.
        self._state_scale = matrix_balance(self.A, permute=False, separate=True)[1][0]

    @property
    def fastest_beta(self) -> float:
        """The upper limit on a bounding ellipsoid's β; 0 or less if the system is unstable."""
        if self.discrete:
            return float(1 - np.abs(self.roots).max() ** 2)
        return float(-2 * self.roots.real.max())

    @cached_property
    def key(self) -> bytes:
        """A cache key, equal for systems with the same dynamics and limits."""
        parts = (self.A, self.drive, self.offset, self.limits, np.array(self.discrete))
        return b"".join(part.tobytes() for part in parts)

    @property
    def is_stable(self) -> bool:
        return self.fastest_beta > 1e-13 * float(np.abs(self.roots).max())

    def rest(self, force: Array) -> Array:
        """The equilibrium under a constant `force`."""
        return np.asarray(
            np.linalg.solve(np.eye(self.order) * self.discrete - self.A, force), float
        )

    def balance(self, source: Array, beta: float = 0.0) -> Array:
        """The X that solves the Lyapunov equation growth(X, β, A) + source = 0."""
        scale = np.outer(self._state_scale, self._state_scale)
        A = self.A * self._state_scale / self._state_scale[:, None]
        if self.discrete:
            solved = solve_discrete_lyapunov(A / math.sqrt(1 - beta), source / scale)
        else:
            solved = solve_continuous_lyapunov(A + beta / 2 * np.eye(self.order), -source / scale)
        return np.asarray((solved + solved.T) / 2 * scale)

    def growth(self, shape: Any, beta: float, A: Array) -> Any:
        """The Lyapunov operator A·X + X·Aᵀ + β·X, or A·X·Aᵀ/(1 − β) − X in discrete time.

        It is the rate of change of a bounding ellipsoid's `shape` X, without the input's term. `A`
        is given in the shape's coordinates.
        """
        if self.discrete:
            return A @ shape @ A.T / (1 - beta) - shape
        return A @ shape + shape @ A.T + beta * shape
