"""Rational approximations of p(t) = exp(Q·t)·p(0), for every t at once.

Both methods need only repeated solves with the resolvent Z = (I − shift·Q)⁻¹, and so one LU
factorisation. In terms of it, exp(Q·t) = exp(−t·(Z⁻¹ − I) / shift).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.fft import dct
from scipy.linalg import expm

from .progress import track
from .validation import Array

Resolvent = Callable[[Array], Array]

_CHEBYSHEV_TERMS = 130
_MAX_KRYLOV_VECTORS = 150
_VECTORS_BETWEEN_TESTS = 10  # Arnoldi steps between tests of convergence


def is_accurate(worst_error: float, absorbed: float, absorbed_error: float) -> bool:
    """Whether all probabilities are good to 1e-6, and that of absorption to a relative 1e-7."""
    return bool(worst_error < 1e-6 and absorbed_error <= 1e-7 * absorbed + 1e-22)


def chebyshev(
    resolvent: Resolvent, shift: float, start: Array, points: int, groups: Any
) -> Array | None:
    """`groups` @ p(t) at t = 0, 1, ..., `points`, by a Chebyshev series in the resolvent.

    The last group must be the absorbing states. The series keeps the relative accuracy of small
    probabilities, but diverges if Q is far from normal or has complex eigenvalues, as in a long
    line or a cycle of states. It returns None if it is not accurate.
    """
    nodes = (
        1 + np.cos(np.pi * (np.arange(4 * _CHEBYSHEV_TERMS) + 0.5) / (4 * _CHEBYSHEV_TERMS))
    ) / 2
    exact = np.exp(-np.outer(np.arange(points + 1) / shift, 1 / nodes - 1))
    weights = dct(exact)[:, :_CHEBYSHEV_TERMS] / len(nodes)
    weights[:, 0] /= 2
    terms, totals = np.empty((_CHEBYSHEV_TERMS, groups.shape[0])), np.empty(_CHEBYSHEV_TERMS)
    previous, current = start, 2 * resolvent(start) - start
    terms[0], totals[0] = groups @ previous, previous.sum()
    with np.errstate(all="ignore"):
        for term in track(range(1, _CHEBYSHEV_TERMS), "state probabilities"):
            terms[term], totals[term] = groups @ current, current.sum()
            previous, current = current, 4 * resolvent(current) - 2 * current - previous
        weight_errors = 1e-15 + np.abs(weights) * (
            np.arange(_CHEBYSHEV_TERMS) >= _CHEBYSHEV_TERMS - 10
        )
        worst_error = (weight_errors.max(axis=0) @ np.abs(terms)).max()
        weights /= (weights @ totals)[:, None]
        absorbed = terms[:, -1]
        if not is_accurate(
            worst_error, weights[-1] @ absorbed, weight_errors[-1] @ np.abs(absorbed)
        ):
            return None
    return np.asarray(weights @ terms)


def arnoldi(
    resolvent: Resolvent, shift: float, start: Array, points: int, groups: Any
) -> Array | None:
    """The same by the shift-and-invert Arnoldi method, which adapts to the chain's spectrum.

    It has converged when more Krylov vectors no longer change the result. Its rounding error is
    relative to the largest probability, so it returns None for a very small probability of
    absorption.
    """
    size = min(_MAX_KRYLOV_VECTORS, len(start))
    basis, hessenberg = np.zeros((size + 1, len(start))), np.zeros((size + 1, size))
    start_norm = float(np.linalg.norm(start))
    basis[0], previous = start / start_norm, np.zeros((points + 1, size))
    for count in track(range(1, size + 1), "state probabilities, in a Krylov space"):
        current_basis, vector = basis[:count], resolvent(basis[count - 1])
        for _ in range(2):  # Gram-Schmidt twice, to restore the orthogonality lost to rounding
            projections = current_basis @ vector
            vector -= projections @ current_basis
            hessenberg[:count, count - 1] += projections
        hessenberg[count, count - 1] = np.linalg.norm(vector)
        if not hessenberg[count, count - 1] > 0:
            return None
        basis[count] = vector / hessenberg[count, count - 1]
        if count % _VECTORS_BETWEEN_TESTS:
            continue
        with np.errstate(all="ignore"):
            weights = start_norm * _projected_solution(hessenberg[:count, :count], shift, points)
            change, previous[:, :count] = weights - previous[:, :count], weights
            terms = (groups @ current_basis.T).T
            worst_error = (np.abs(change).max(axis=0) @ np.abs(terms)).max()
            absorbed = terms[:, -1]
            error = abs(change[-1] @ absorbed) + 1e-14 * np.abs(weights[-1]) @ np.abs(absorbed)
            if is_accurate(worst_error, weights[-1] @ absorbed, error):
                return np.asarray(weights @ terms)
    return None


def _projected_solution(hessenberg: Array, shift: float, points: int) -> Array:
    """The solution at each time in the Krylov basis, where the resolvent is `hessenberg`."""
    identity = np.eye(len(hessenberg))
    step = expm((identity - np.linalg.pinv(hessenberg)) / shift)
    rows = [identity[0]]
    for _ in range(points):
        rows.append(step @ rows[-1])
    return np.array(rows)
