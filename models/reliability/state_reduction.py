"""Linear systems of Markov chains, solved by state reduction, which needs no subtraction."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from .validation import Array

Mask = NDArray[np.bool_]


def solve_absorbing(
    rates: NDArray[Any], absorption: NDArray[Any], rewards: NDArray[Any]
) -> NDArray[Any]:
    """Solves absorption_i·x_i + Σ_j rates_ij·(x_i − x_j) = rewards_i, over any leading axes.

    x is the expected reward until absorption. `rates` is (n, n), and its diagonal is ignored;
    `absorption` is (n,) and `rewards` is (n, m).

    This is the Grassmann-Taksar-Heyman (GTH) algorithm, in recursive block form. Each pivot is a
    sum of the rates out of a state, so an absorption rate of 1e-15 beside rates of 1 keeps all its
    digits.
    """
    size = absorption.shape[-1]
    if size == 1:
        return np.asarray(rewards / absorption[..., None])
    half = size // 2
    rest = size - half
    to_second, to_first = rates[..., :half, half:], rates[..., half:, :half]
    first = solve_absorbing(
        rates[..., :half, :half],
        absorption[..., :half] + to_second.sum(axis=-1),
        np.concatenate((to_second, absorption[..., :half, None], rewards[..., :half, :]), axis=-1),
    )
    via_first = to_first @ first
    second = solve_absorbing(
        rates[..., half:, half:] + via_first[..., :rest],
        absorption[..., half:] + via_first[..., rest],
        rewards[..., half:, :] + via_first[..., rest + 1 :],
    )
    return np.concatenate((first[..., rest + 1 :] + first[..., :rest] @ second, second), axis=-2)


def reachable(rates: Any, sources: Mask) -> Mask:
    """The states reachable from `sources`, including those. `rates` is dense or sparse."""
    if not sources.any():
        return sources
    links = sparse.csr_array(rates > 0)
    steps = csgraph.dijkstra(links, indices=np.flatnonzero(sources), unweighted=True, min_only=True)
    return np.asarray(np.isfinite(steps))


def limiting_distribution(rates: Array, start: int) -> Array:
    """The limit of a chain's distribution from `start`, whether or not it is irreducible."""
    size = len(rates)
    if not rates.any():
        return np.asarray(np.eye(size)[start])
    # The Abel limit of s·(s·I − Q)⁻¹ as s → 0, at an s far below every rate.
    discount = np.full(size, rates[rates > 0].min() * 1e-40)
    distribution = solve_absorbing(rates, discount, np.diag(discount))[start]
    return np.where(distribution < 1e-30, 0.0, distribution)
