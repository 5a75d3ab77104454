"""The two log-det semidefinite programs of fault coverage. Each solution is verified before use.

Equation numbers are those of Domínguez-García, Kassakian and Schindall, "A generalized fault
coverage model for linear time-invariant systems".
"""

import warnings
from typing import Any

import numpy as np

from .bounding_ellipsoid import Bound
from .ellipsoids import Ellipsoid, quadratic_forms
from .linear_system import LinearSystem
from .validation import Array

# In a direction with no limit, the shape may grow by this multiple of the initial guess.
_MAX_SHAPE_RATIO = 1e4
_LIMIT_MARGIN = 1e-9  # relative slack left inside the limits, against rounding


def largest_invariant(system: LinearSystem, smallest: Bound) -> Bound:
    """The largest invariant ellipsoid within the limits (eq. 18 to 20).

        maximise log det Ξ  subject to  πᵀ·Ξ·π ≤ 1,  A·Ξ + Ξ·Aᵀ + α·Ξ + B·Q·Bᵀ/α ⪯ 0

    `smallest` is eq. 17's ellipsoid, and must lie inside the limits. The variable is the increment
    to its shape, so that any solution can be scaled back until it is feasible.
    """
    import cvxpy as cp

    alpha, minimal, limits = smallest.beta, smallest.ellipsoid, system.limits
    slack = (1 - np.abs(limits @ minimal.centre)) ** 2 - quadratic_forms(limits, minimal.shape)

    def scaled_to_limits(increment: Array) -> Array:
        return increment * (
            (1 - _LIMIT_MARGIN) / float(np.max(quadratic_forms(limits, increment) / slack))
        )

    # The problem is solved in coordinates where a feasible initial guess is the unit ball.
    tightest = np.abs(limits).max(axis=0)
    widths = np.divide(1, tightest, out=np.sqrt(np.diag(minimal.shape)), where=tightest > 0)
    widths = np.maximum(widths, 1e-6 * widths.max() * (tightest == 0))
    guess = scaled_to_limits(system.balance(np.diag(widths**2), alpha))
    root = np.linalg.cholesky(minimal.shape + guess)
    inverse = np.linalg.inv(root)
    A = inverse @ system.A @ root

    increment = cp.Variable(A.shape, symmetric=True)
    growth = system.growth(increment, alpha, A) / (1 if system.discrete else np.linalg.norm(A, 2))
    constraints = [growth + growth.T << 0]
    constraints += [
        row @ increment @ row <= row_slack
        for row, row_slack in zip(limits @ root, slack, strict=True)
    ]
    if np.linalg.matrix_rank(limits @ root) < system.order:
        constraints.append(cp.diag(increment) <= _MAX_SHAPE_RATIO)
    volume = cp.log_det(inverse @ minimal.shape @ inverse.T + increment)
    fallback = Ellipsoid(minimal.centre, minimal.shape + guess)
    if not _try_solve(cp.Problem(cp.Maximize(volume), constraints)):
        return Bound(
            fallback, alpha, "the solver failed, so the invariant ellipsoid is not the largest"
        )

    solution = np.asarray(increment.value)
    total_growth = system.growth(inverse @ minimal.shape @ inverse.T + solution, alpha, A)
    violation = max(
        np.linalg.eigvalsh(total_growth + inverse @ system.drive @ inverse.T / alpha)[-1], 0.0
    )
    # Its Lyapunov operator is −I in these coordinates, so a multiple cancels the violation.
    correction = system.balance(root @ root.T, alpha)
    shape = minimal.shape + scaled_to_limits(root @ solution @ root.T + 2 * violation * correction)
    optimal = Ellipsoid(minimal.centre, (shape + shape.T) / 2)
    return Bound(max(optimal, fallback, key=lambda each: each.log_volume), alpha)


def largest_in_intersection(before: Ellipsoid, invariant: Ellipsoid) -> Ellipsoid | None:
    """The largest ellipsoid inside both (eq. 21 to 23), or None if they do not overlap.

    For concentric ellipsoids the solution is closed: diagonalise both at once, and take the shorter
    of each pair of axes.
    """
    if invariant.reach_of(before) <= 1:
        return before
    # In coordinates u where `before` is the unit ball, `invariant` is |transform·u + shift| ≤ 1.
    transform = np.asarray(np.linalg.solve(invariant.root, before.root), float)
    shift = np.asarray(np.linalg.solve(invariant.root, before.centre - invariant.centre), float)
    if np.linalg.norm(shift) < 1e-12:
        _, lengths, axes = np.linalg.svd(transform)
        root = before.root @ axes.T / np.maximum(lengths, 1)
        return Ellipsoid(before.centre, _positive_definite(root @ root.T))
    return _largest_off_centre(before, invariant, transform, shift)


def _largest_off_centre(
    before: Ellipsoid, invariant: Ellipsoid, transform: Array, shift: Array
) -> Ellipsoid | None:
    """The same for different centres, with each containment as an LMI by the S-procedure.

    See Boyd and Vandenberghe, "Convex Optimization", section 8.4.2. The solution is shrunk until
    both containments are verified.
    """
    import cvxpy as cp

    size = len(shift)
    identity, zeros = np.eye(size), np.zeros((size, 1))
    axes, centre = cp.Variable((size, size), PSD=True), cp.Variable((size, 1))
    constraints = []
    for matrix, offset in ((identity, zeros), (transform, shift[:, None])):
        multiplier, image, middle = cp.Variable(), matrix @ axes, matrix @ centre + offset
        blocks = [
            [(1 - multiplier) * np.ones((1, 1)), zeros.T, middle.T],
            [zeros, multiplier * identity, image.T],
            [middle, image, identity],
        ]
        constraints.append(cp.bmat(blocks) >> 0)
    if not _try_solve(cp.Problem(cp.Maximize(cp.log_det(axes)), constraints)):
        return None
    root, middle = before.root @ axes.value, before.centre + before.root @ np.ravel(centre.value)
    for shrinkage in 10.0 ** np.arange(-8, 0):
        candidate = Ellipsoid(middle, _positive_definite(root @ root.T * (1 - shrinkage) ** 2))
        if max(before.reach_of(candidate), invariant.reach_of(candidate)) <= 1:
            return candidate
    return None


def _positive_definite(shape: Array) -> Array:
    """`shape` with enough added to its diagonal for a Cholesky factorisation despite rounding."""
    return shape + 1e-14 * np.diag(np.diag(shape))


def _try_solve(problem: Any) -> bool:
    """Solves a cvxpy problem with Clarabel, and returns whether it has a finite solution."""
    import cvxpy as cp

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # cvxpy warns of inaccuracy, but the callers verify
        try:
            problem.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            return False
    return bool(
        problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE) and np.isfinite(problem.value)
    )
