"""Transient solution of large stiff Markov chains, for which explicit steps would be too many."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from .progress import track
from .resolvent import arnoldi, chebyshev, is_accurate
from .validation import Array, ModelError

StepFunction = Callable[[Array], Array]


def candidate_solutions(
    rates: Any, start: Array, interval: float, points: int, groups: Any
) -> Iterator[Array | None]:
    """Yields `groups` @ p(t) at each multiple of `interval`, by methods of increasing cost.

    The first is a Chebyshev series or a Krylov projection, from one LU factorisation. The rest are
    implicit Padé steps, halved each time, whose error is estimated from the previous solution. A
    method that fails `is_accurate` yields None.
    """
    exit_rates = rates.sum(axis=1)
    generator = (rates - sparse.diags_array(exit_rates)).T * interval
    outputs = sparse.vstack([groups, sparse.csr_array((exit_rates == 0)[None, :] * 1.0)]).tocsr()
    shift = max(points / 200, min(points / 20, 1.0))
    resolvent = sparse_lu_solver(sparse.eye_array(len(start)) - shift * generator)
    probabilities = chebyshev(resolvent, shift, start, points, outputs)
    if probabilities is None:
        probabilities = arnoldi(resolvent, shift, start, points, outputs)
    del resolvent  # frees its LU factors before the next are made
    yield None if probabilities is None else np.clip(probabilities, 0, 1, out=probabilities)[:, :-1]
    substeps, coarser = math.ceil(16 / points), None
    while substeps * points < 1e6:
        probabilities = propagate(
            _pade_steps(generator / substeps, substeps), start, points, outputs
        )
        error = np.ones_like(probabilities) if coarser is None else np.abs(probabilities - coarser)
        has_converged = is_accurate(error.max(), probabilities[-1, -1], error[-1, -1])
        yield np.clip(probabilities[:, :-1], 0, 1) if has_converged else None
        coarser, substeps = probabilities, 2 * substeps
    raise ModelError("the chain is too large and too stiff to solve to six digits")


def sparse_lu_solver(matrix: Any) -> Callable[[Any], Any]:
    """Factorises a sparse, diagonally dominant matrix, and returns the function that solves it.

    Column i holds the rates out of state i. Diagonal dominance makes pivoting unnecessary.
    """
    matrix = sparse.csc_array(matrix)
    # An absorbing state may be linked to every other, which would spoil the fill-reducing ordering,
    # so it is solved after them.
    absorbs = np.diff(matrix.indptr) == 1
    order = _triangular_order(matrix)  # an acyclic chain has no fill-in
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


def factorisation_flops(rates: Any) -> float:
    """An estimate of the cost of LU: states × mean squared bandwidth, in Cuthill-McKee order."""
    if _triangular_order(rates) is not None:
        return 0.0
    is_transient = rates.sum(axis=1) > 0
    links = sparse.csr_matrix(rates[is_transient][:, is_transient])
    position = np.argsort(csgraph.reverse_cuthill_mckee(links + links.T, symmetric_mode=True))
    rows, cols = links.nonzero()
    return float(len(position) * np.mean((position[rows] - position[cols]) ** 2.0))


def propagate(advance: StepFunction, p: Array, points: int, groups: Any) -> Array:
    """`groups` @ p at the start and after each of `points` steps, with p renormalised at each."""
    probabilities = [groups @ p]
    for _ in track(range(points), "state probabilities"):
        p = advance(p)
        p = np.where(np.abs(p) < 1e-100, 0.0, p / p.sum())  # subnormal numbers are slow
        probabilities.append(groups @ p)
    return np.array(probabilities)


def _pade_steps(scaled: Any, count: int) -> StepFunction:
    """`count` steps of exp(`scaled`) by its (4, 5) Padé approximant, in partial fractions.

    The approximant has order 9 and is L-stable. A pair of conjugate poles needs only one solve.
    """
    numerator = np.polynomial.Polynomial([math.comb(4, j) / math.perm(9, j) for j in range(5)])
    denominator = np.polynomial.Polynomial(
        [(-1) ** j * math.comb(5, j) / math.perm(9, j) for j in range(6)]
    )
    identity = sparse.eye_array(scaled.shape[0])
    terms = [
        (
            numerator(pole) / denominator.deriv()(pole) * (2 if pole.imag else 1),
            sparse_lu_solver(scaled - pole * identity),
        )
        for pole in map(complex, denominator.roots().tolist())
        if pole.imag >= 0
    ]

    def advance(p: Array) -> Array:
        for _ in range(count):
            p = np.sum([(weight * solve(p + 0j)).real for weight, solve in terms], axis=0)
        return p

    return advance


def _triangular_order(matrix: Any) -> Any:
    """A topological order of the states, or None if the chain has a cycle."""
    links = sparse.csr_array(abs(matrix))
    count, labels = csgraph.connected_components(links, connection="strong")
    rows, cols = links.nonzero()
    # scipy numbers the components in reverse topological order, but does not promise to.
    acyclic = count == len(labels) and (labels[rows] >= labels[cols]).all()
    return np.argsort(labels) if acyclic else None
