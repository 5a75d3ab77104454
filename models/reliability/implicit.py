"""Large stiff chains, whose fastest rates would make explicit steps far too many."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from .checks import Array, ModelError
from .progress import track
from .resolvent import arnoldi, chebyshev, is_accurate

Advance = Callable[[Array], Array]


def attempts(
    rates: Any, start: Array, interval: float, points: int, groups: Any
) -> Iterator[Array | None]:
    """`groups` @ p(t) at each multiple of `interval`, by ever dearer means.

    An attempt gives None unless it has the chance of absorption to seven digits.
    """
    leaving = rates.sum(axis=1)
    generator = (rates - sparse.diags_array(leaving)).T * interval
    watched = sparse.vstack([groups, sparse.csr_array((leaving == 0)[None, :] * 1.0)]).tocsr()
    shift = max(points / 200, min(points / 20, 1.0))
    resolvent = factor(sparse.eye_array(len(start)) - shift * generator)
    seen = chebyshev(resolvent, shift, start, points, watched)
    if seen is None:
        seen = arnoldi(resolvent, shift, start, points, watched)
    del resolvent  # its factors would stay in memory beside the next ones
    yield None if seen is None else np.clip(seen, 0, 1, out=seen)[:, :-1]
    substeps, coarser = math.ceil(16 / points), None
    while substeps * points < 1e6:
        seen = march(_pade_steps(generator / substeps, substeps), start, points, watched)
        error = np.ones_like(seen) if coarser is None else np.abs(seen - coarser)
        good = is_accurate(error.max(), seen[-1, -1], error[-1, -1])
        yield np.clip(seen[:, :-1], 0, 1) if good else None
        coarser, substeps = seen, 2 * substeps
    raise ModelError("the chain is too large and too stiff to solve to six digits")


def factor(matrix: Any) -> Callable[[Any], Any]:
    """A solver for a sparse, diagonally dominant matrix, whose columns are what leaves a state."""
    matrix = sparse.csc_array(matrix)
    # A failed state may touch every other, which would spoil the ordering. It comes after them.
    absorbs = np.diff(matrix.indptr) == 1
    order = _triangular_order(matrix)  # a chain without cycles needs no fill
    kept = np.flatnonzero(~absorbs) if order is None else order[~absorbs[order]]
    lu = splu(
        matrix[kept][:, kept].tocsc(),
        permc_spec="MMD_AT_PLUS_A" if order is None else "NATURAL",
        diag_pivot_thresh=0.0,
        relax=1,  # padding small supernodes with zeros would double the factors
        options={"SymmetricMode": True},
    )
    inflow, diagonal = matrix[absorbs][:, kept], matrix.diagonal()[absorbs]

    def solve(b: Any) -> Any:
        x = np.empty_like(b)
        x[kept] = lu.solve(b[kept])
        x[absorbs] = (b[absorbs] - inflow @ x[kept]) / diagonal
        return x

    return solve


def factoring_flops(rates: Any) -> float:
    if _triangular_order(rates) is not None:
        return 0.0
    moving = rates.sum(axis=1) > 0
    links = sparse.csr_matrix(rates[moving][:, moving])
    place = np.argsort(csgraph.reverse_cuthill_mckee(links + links.T, symmetric_mode=True))
    rows, cols = links.nonzero()
    return float(len(place) * np.mean((place[rows] - place[cols]) ** 2.0))


def march(advance: Advance, p: Array, points: int, groups: Any) -> Array:
    seen = [groups @ p]
    for _ in track(range(points), "state probabilities"):
        p = advance(p)
        p = np.where(np.abs(p) < 1e-100, 0.0, p / p.sum())  # subnormal numbers are slow
        seen.append(groups @ p)
    return np.array(seen)


def _pade_steps(scaled: Any, count: int) -> Advance:
    """`count` L-stable steps of order 9: the (4, 5) Padé approximant, in partial fractions."""
    above = np.polynomial.Polynomial([math.comb(4, j) / math.perm(9, j) for j in range(5)])
    below = np.polynomial.Polynomial(
        [(-1) ** j * math.comb(5, j) / math.perm(9, j) for j in range(6)]
    )
    identity = sparse.eye_array(scaled.shape[0])
    terms = [
        (
            above(pole) / below.deriv()(pole) * (2 if pole.imag else 1),
            factor(scaled - pole * identity),
        )
        for pole in map(complex, below.roots().tolist())
        if pole.imag >= 0
    ]

    def advance(p: Array) -> Array:
        for _ in range(count):
            p = np.sum([(weight * solve(p + 0j)).real for weight, solve in terms], axis=0)
        return p

    return advance


def _triangular_order(matrix: Any) -> Any:
    links = sparse.csr_array(abs(matrix))
    count, labels = csgraph.connected_components(links, connection="strong")
    rows, cols = links.nonzero()
    # scipy numbers the components in reverse topological order, but does not promise to.
    acyclic = count == len(labels) and (labels[rows] >= labels[cols]).all()
    return np.argsort(labels) if acyclic else None
