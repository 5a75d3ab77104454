"""Ellipsoids, and linear systems whose inputs they bound."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import matrix_balance, solve_continuous_lyapunov, solve_discrete_lyapunov
from scipy.optimize import minimize_scalar

from . import checks
from .checks import Array, ModelError

MAX_ORDER = 30


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """The x with (x − centre)ᵀ·shape⁻¹·(x − centre) ≤ 1."""

    centre: Array
    shape: Array

    @cached_property
    def root(self) -> Array:
        """Maps the unit ball onto it."""
        return np.asarray(np.linalg.cholesky(self.shape), dtype=float)

    @property
    def log_volume(self) -> float:
        """Relative to the unit ball's."""
        return float(np.log(np.diag(self.root)).sum())

    def extent(self, directions: Array) -> Array:
        """The largest |π·x| over it, for each row π."""
        return np.asarray(np.abs(directions @ self.centre) + np.sqrt(along(directions, self.shape)))

    def reach_of(self, inner: "Ellipsoid") -> float:
        """The factor by which it must grow to hold `inner`. Never too small."""
        axes, lengths, _ = np.linalg.svd(np.linalg.solve(self.root, inner.root))
        offset = axes.T @ np.linalg.solve(self.root, inner.centre - self.centre)
        longest, pulls = lengths[0] ** 2, (lengths * offset) ** 2

        def dual(log_margin: float) -> float:
            margin = longest * math.exp(log_margin)
            return float(margin + np.sum(pulls / (longest - lengths**2 + margin)))

        least = minimize_scalar(dual, bounds=(-40, 40), options={"xatol": 1e-8}).fun
        return math.sqrt(longest + offset @ offset + least)


class LinearSystem:
    """x' = Ax + Bw + offset, with wᵀQ⁻¹w ≤ 1. It must keep |π·x| ≤ 1 for each row π of `limits`.

    If it is `discrete`, the left side is the next state.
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
        self.A = checks.square("A", A)
        self.order = len(self.A)
        checks.check_size("A", self.order, MAX_ORDER, "state variables")
        self.B = checks.matrix("B", B, self.order)
        self.Q = checks.semidefinite("Q", Q, self.B.shape[1])
        self.limits = checks.matrix("limits", limits, cols=self.order)
        if not self.limits.any():
            raise ModelError("limits: at least one is needed")
        self.offset = np.zeros(self.order)
        if offset is not None:
            self.offset = checks.vector("offset", offset, self.order)
        self.discrete = discrete
        self.drive = self.B @ self.Q @ self.B.T
        self.roots = np.linalg.eigvals(self.A)
        # States in amperes beside states in microvolts would cost the solvers their accuracy.
        self._units = matrix_balance(self.A, permute=False, separate=True)[1][0]

    @property
    def fastest_beta(self) -> float:
        """β must be between 0 and this, which is not above 0 if the system is unstable."""
        if self.discrete:
            return float(1 - np.abs(self.roots).max() ** 2)
        return float(-2 * self.roots.real.max())

    @cached_property
    def key(self) -> bytes:
        """The same for systems that behave alike and have the same limits."""
        parts = (self.A, self.drive, self.offset, self.limits, np.array(self.discrete))
        return b"".join(part.tobytes() for part in parts)

    @property
    def is_stable(self) -> bool:
        return self.fastest_beta > 1e-13 * float(np.abs(self.roots).max())

    def rest(self, force: Array) -> Array:
        """Where the state settles under a constant `force`."""
        return np.asarray(
            np.linalg.solve(np.eye(self.order) * self.discrete - self.A, force), float
        )

    def balance(self, source: Array, beta: float = 0.0) -> Array:
        """The X whose `growth` is −source."""
        units = np.outer(self._units, self._units)
        A = self.A * self._units / self._units[:, None]
        if self.discrete:
            solved = solve_discrete_lyapunov(A / math.sqrt(1 - beta), source / units)
        else:
            solved = solve_continuous_lyapunov(A + beta / 2 * np.eye(self.order), -source / units)
        return np.asarray((solved + solved.T) / 2 * units)

    def growth(self, shape: Any, beta: float, A: Array) -> Any:
        """Eq. 5's right side without the input. `A` is given in the shape's coordinates."""
        if self.discrete:
            return A @ shape @ A.T / (1 - beta) - shape
        return A @ shape + shape @ A.T + beta * shape


def along(directions: Array, shape: Array) -> Array:
    """πᵀ·shape·π for each row π."""
    return np.asarray(np.einsum("ij,jk,ik->i", directions, shape, directions))


def thickened(shape: Array) -> Array:
    """A flat ellipsoid, as when the input cannot move every state, with a trace of thickness."""
    widths = np.diag(shape)
    least = 1e-20 * float(widths.max()) or 1e-40
    return np.asarray(shape + 1e-11 * np.diag(np.maximum(widths, least)))
