"""The two convex problems of fault coverage. No answer of the solver's is used unchecked."""

import warnings
from typing import Any

import numpy as np

from .bounds import Bound
from .checks import Array
from .ellipsoids import Ellipsoid, LinearSystem, along

# Where no limit holds a direction in, the ellipsoid stops at this many times the first guess.
_WIDEST = 1e4
_MARGIN = 1e-9


def largest_invariant(system: LinearSystem, smallest: Bound) -> Bound:
    """Eq. 18 to 20, given eq. 17's ellipsoid, which must lie inside the limits.

    The unknown is what is added to that ellipsoid, so that any answer can be scaled back to one
    that meets every constraint.
    """
    import cvxpy as cp

    alpha, core, limits = smallest.beta, smallest.ellipsoid, system.limits
    room = (1 - np.abs(limits @ core.centre)) ** 2 - along(limits, core.shape)

    def fitted(extra: Array) -> Array:
        return extra * ((1 - _MARGIN) / float(np.max(along(limits, extra) / room)))

    # Solved in coordinates where a first, feasible guess is the unit ball.
    tightest = np.abs(limits).max(axis=0)
    widths = np.divide(1, tightest, out=np.sqrt(np.diag(core.shape)), where=tightest > 0)
    widths = np.maximum(widths, 1e-6 * widths.max() * (tightest == 0))
    guess = fitted(system.balance(np.diag(widths**2), alpha))
    root = np.linalg.cholesky(core.shape + guess)
    inverse = np.linalg.inv(root)
    A = inverse @ system.A @ root

    extra = cp.Variable(A.shape, symmetric=True)
    growth = system.growth(extra, alpha, A) / (1 if system.discrete else np.linalg.norm(A, 2))
    constraints = [growth + growth.T << 0]
    constraints += [
        row @ extra @ row <= most for row, most in zip(limits @ root, room, strict=True)
    ]
    if np.linalg.matrix_rank(limits @ root) < system.order:
        constraints.append(cp.diag(extra) <= _WIDEST)
    volume = cp.log_det(inverse @ core.shape @ inverse.T + extra)
    first = Ellipsoid(core.centre, core.shape + guess)
    if not _solved(cp.Problem(cp.Maximize(volume), constraints)):
        return Bound(
            first, alpha, "the solver failed, so the invariant ellipsoid is not the largest"
        )

    answer = np.asarray(extra.value)
    whole = system.growth(inverse @ core.shape @ inverse.T + answer, alpha, A)
    excess = max(np.linalg.eigvalsh(whole + inverse @ system.drive @ inverse.T / alpha)[-1], 0.0)
    cure = system.balance(root @ root.T, alpha)  # its growth is −I in these coordinates
    shape = core.shape + fitted(root @ answer @ root.T + 2 * excess * cure)
    found = Ellipsoid(core.centre, (shape + shape.T) / 2)
    return Bound(max(found, first, key=lambda each: each.log_volume), alpha)


def largest_within(before: Ellipsoid, safe: Ellipsoid) -> Ellipsoid | None:
    """Eq. 21 to 23: the largest ellipsoid in both. None if they do not overlap."""
    if safe.reach_of(before) <= 1:
        return before
    # In these coordinates `before` is the unit ball, and `safe` is |stretch·u + gap| ≤ 1.
    stretch = np.asarray(np.linalg.solve(safe.root, before.root), float)
    gap = np.asarray(np.linalg.solve(safe.root, before.centre - safe.centre), float)
    if np.linalg.norm(gap) < 1e-12:
        _, lengths, axes = np.linalg.svd(stretch)
        root = before.root @ axes.T / np.maximum(lengths, 1)
        return Ellipsoid(before.centre, _solid(root @ root.T))
    return _largest_off_centre(before, safe, stretch, gap)


def _largest_off_centre(
    before: Ellipsoid, safe: Ellipsoid, stretch: Array, gap: Array
) -> Ellipsoid | None:
    import cvxpy as cp

    size = len(gap)
    identity, zeros = np.eye(size), np.zeros((size, 1))
    axes, centre = cp.Variable((size, size), PSD=True), cp.Variable((size, 1))
    constraints = []
    for matrix, offset in ((identity, zeros), (stretch, gap[:, None])):
        share, image, middle = cp.Variable(), matrix @ axes, matrix @ centre + offset
        blocks = [
            [(1 - share) * np.ones((1, 1)), zeros.T, middle.T],
            [zeros, share * identity, image.T],
            [middle, image, identity],
        ]
        constraints.append(cp.bmat(blocks) >> 0)
    if not _solved(cp.Problem(cp.Maximize(cp.log_det(axes)), constraints)):
        return None
    root, middle = before.root @ axes.value, before.centre + before.root @ np.ravel(centre.value)
    for shrinking in 10.0 ** np.arange(-8, 0):
        found = Ellipsoid(middle, _solid(root @ root.T * (1 - shrinking) ** 2))
        if max(before.reach_of(found), safe.reach_of(found)) <= 1:
            return found
    return None


def _solid(shape: Array) -> Array:
    """Safe to factor, despite rounding."""
    return shape + 1e-14 * np.diag(np.diag(shape))


def _solved(problem: Any) -> bool:
    import cvxpy as cp

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns of inaccurate answers, which are checked anyway
        try:
            problem.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            return False
    return bool(
        problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE) and np.isfinite(problem.value)
    )
