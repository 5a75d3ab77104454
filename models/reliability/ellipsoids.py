"""Ellipsoids, as a centre and a shape matrix."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar

from .validation import Array


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """The set of x with (x − centre)ᵀ·shape⁻¹·(x − centre) ≤ 1."""

    centre: Array
    shape: Array

    @cached_property
    def root(self) -> Array:
        """The shape's Cholesky factor, which maps the unit ball onto the centred ellipsoid."""
        return np.asarray(np.linalg.cholesky(self.shape), dtype=float)

    @property
    def log_volume(self) -> float:
        """The logarithm of its volume over the unit ball's."""
        return float(np.log(np.diag(self.root)).sum())

    def extent(self, directions: Array) -> Array:
        """The largest |π·x| over the ellipsoid, |π·centre| + √(πᵀ·shape·π), for each row π."""
        return np.asarray(
            np.abs(directions @ self.centre) + np.sqrt(quadratic_forms(directions, self.shape))
        )

    def reach_of(self, inner: "Ellipsoid") -> float:
        """The factor by which this ellipsoid must be scaled about its centre to contain `inner`.

        It maximises a quadratic over a ball (the trust-region subproblem) through the Lagrange
        dual, so an inexact minimum can only overestimate the factor.
        """
        axes, lengths, _ = np.linalg.svd(np.linalg.solve(self.root, inner.root))
        offset = axes.T @ np.linalg.solve(self.root, inner.centre - self.centre)
        longest, weights = lengths[0] ** 2, (lengths * offset) ** 2

        def dual(log_margin: float) -> float:
            margin = longest * math.exp(log_margin)
            return float(margin + np.sum(weights / (longest - lengths**2 + margin)))

        dual_minimum = minimize_scalar(dual, bounds=(-40, 40), options={"xatol": 1e-8}).fun
        return math.sqrt(longest + offset @ offset + dual_minimum)


def quadratic_forms(directions: Array, shape: Array) -> Array:
    """πᵀ·shape·π for each row π."""
    return np.asarray(np.einsum("ij,jk,ik->i", directions, shape, directions))


def regularised(shape: Array) -> Array:
    """`shape` made positive definite. It is singular if the system is not controllable."""
    diagonal = np.diag(shape)
    floor = 1e-20 * float(diagonal.max()) or 1e-40
    return np.asarray(shape + 1e-11 * np.diag(np.maximum(diagonal, floor)))
