"""Linear systems of Markov chains, solved without the subtraction that loses small leaks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from .checks import Array

Mask = NDArray[np.bool_]


def solve_leaky(rates: NDArray[Any], leak: NDArray[Any], gains: NDArray[Any]) -> NDArray[Any]:
    """x with leak_i·x_i + Σ_j rates_ij·(x_i − x_j) = gains_i, over any leading axes.

    `rates` is (n, n), and its diagonal is ignored; `leak` is (n,) and `gains` (n, m). This is the
    state reduction of Grassmann, Taksar and Heyman, by halves: a pivot is a sum of what leaves a
    state, so a leak of 1e-15 beside rates of 1 keeps all its digits.
    """
    size = leak.shape[-1]
    if size == 1:
        return np.asarray(gains / leak[..., None])
    half = size // 2
    rest = size - half
    onward, back = rates[..., :half, half:], rates[..., half:, :half]
    exits = solve_leaky(
        rates[..., :half, :half],
        leak[..., :half] + onward.sum(axis=-1),
        np.concatenate((onward, leak[..., :half, None], gains[..., :half, :]), axis=-1),
    )
    detours = back @ exits
    second = solve_leaky(
        rates[..., half:, half:] + detours[..., :rest],
        leak[..., half:] + detours[..., rest],
        gains[..., half:, :] + detours[..., rest + 1 :],
    )
    return np.concatenate((exits[..., rest + 1 :] + exits[..., :rest] @ second, second), axis=-2)


def reachable(rates: Any, sources: Mask) -> Mask:
    """The states that a dense or sparse matrix of rates leads to from `sources`, and those."""
    if not sources.any():
        return sources
    links = sparse.csr_array(rates > 0)
    steps = csgraph.dijkstra(links, indices=np.flatnonzero(sources), unweighted=True, min_only=True)
    return np.asarray(np.isfinite(steps))


def long_run(rates: Array, start: int) -> Array:
    """The limit of a chain's distribution from `start`, whether or not it is irreducible."""
    size = len(rates)
    if not rates.any():
        return np.asarray(np.eye(size)[start])
    # The Abel limit: discounted occupancy, at a discount far too slow to show.
    discount = np.full(size, rates[rates > 0].min() * 1e-40)
    shares = solve_leaky(rates, discount, np.diag(discount))[start]
    return np.where(shares < 1e-30, 0.0, shares)
