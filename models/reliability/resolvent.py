"""exp(Q·t) for every t at once, from repeated solves with one factoring of I − shift·Q."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.fft import dct
from scipy.linalg import expm

from .checks import Array
from .progress import track

Resolvent = Callable[[Array], Array]

_TERMS = 130
_MOST_VECTORS, _VECTORS_BETWEEN_TESTS = 150, 10


def is_accurate(worst_error: float, absorbed: float, absorbed_error: float) -> bool:
    """Every probability to six places, and the chance of absorption to seven digits."""
    return bool(worst_error < 1e-6 and absorbed_error <= 1e-7 * absorbed + 1e-22)


def chebyshev(
    resolvent: Resolvent, shift: float, start: Array, points: int, groups: Any
) -> Array | None:
    """`groups` @ p(t) at t = 0, 1, ..., `points`, or None if that is not accurate.

    The last group is the absorbing states. The series keeps the digits of small probabilities,
    but diverges where probability moves as a sharp front or goes round in cycles.
    """
    nodes = (1 + np.cos(np.pi * (np.arange(4 * _TERMS) + 0.5) / (4 * _TERMS))) / 2
    exact = np.exp(-np.outer(np.arange(points + 1) / shift, 1 / nodes - 1))
    weights = dct(exact)[:, :_TERMS] / len(nodes)
    weights[:, 0] /= 2
    terms, totals = np.empty((_TERMS, groups.shape[0])), np.empty(_TERMS)
    previous, current = start, 2 * resolvent(start) - start
    terms[0], totals[0] = groups @ previous, previous.sum()
    with np.errstate(all="ignore"):
        for term in track(range(1, _TERMS), "state probabilities"):
            terms[term], totals[term] = groups @ current, current.sum()
            previous, current = current, 4 * resolvent(current) - 2 * current - previous
        doubts = 1e-15 + np.abs(weights) * (np.arange(_TERMS) >= _TERMS - 10)
        worst = (doubts.max(axis=0) @ np.abs(terms)).max()
        weights /= (weights @ totals)[:, None]
        absorbed = terms[:, -1]
        if not is_accurate(worst, weights[-1] @ absorbed, doubts[-1] @ np.abs(absorbed)):
            return None
    return np.asarray(weights @ terms)


def arnoldi(
    resolvent: Resolvent, shift: float, start: Array, points: int, groups: Any
) -> Array | None:
    """The same from the resolvent's Krylov space, which adapts to the chain's own spectrum.

    It has converged when more vectors change nothing. Its rounding is relative to the largest
    probability, so it gives up on a very small chance of absorption.
    """
    size = min(_MOST_VECTORS, len(start))
    basis, hessenberg = np.zeros((size + 1, len(start))), np.zeros((size + 1, size))
    length = float(np.linalg.norm(start))
    basis[0], earlier = start / length, np.zeros((points + 1, size))
    for count in track(range(1, size + 1), "state probabilities, in a Krylov space"):
        known, vector = basis[:count], resolvent(basis[count - 1])
        for _ in range(2):  # the second pass takes out what rounding left
            overlaps = known @ vector
            vector -= overlaps @ known
            hessenberg[:count, count - 1] += overlaps
        hessenberg[count, count - 1] = np.linalg.norm(vector)
        if not hessenberg[count, count - 1] > 0:
            return None
        basis[count] = vector / hessenberg[count, count - 1]
        if count % _VECTORS_BETWEEN_TESTS:
            continue
        with np.errstate(all="ignore"):
            weights = length * _coordinates(hessenberg[:count, :count], shift, points)
            change, earlier[:, :count] = weights - earlier[:, :count], weights
            terms = (groups @ known.T).T
            worst = (np.abs(change).max(axis=0) @ np.abs(terms)).max()
            absorbed = terms[:, -1]
            error = abs(change[-1] @ absorbed) + 1e-14 * np.abs(weights[-1]) @ np.abs(absorbed)
            if is_accurate(worst, weights[-1] @ absorbed, error):
                return np.asarray(weights @ terms)
    return None


def _coordinates(hessenberg: Array, shift: float, points: int) -> Array:
    identity = np.eye(len(hessenberg))
    step = expm((identity - np.linalg.pinv(hessenberg)) / shift)
    rows = [identity[0]]
    for _ in range(points):
        rows.append(step @ rows[-1])
    return np.array(rows)
