"""State probabilities over time, with small ones to full relative accuracy on stiff chains."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu
from scipy.special import gammaln

from .checks import Array, ModelError
from .progress import track

Advance = Callable[[Array], Array]

DENSE_STATES = 400
# Rough seconds, which only choose between methods that are all accurate.
_PER_ENTRY, _PER_PRODUCT, _PER_FLOP, _QUICK = 1.5e-9, 6e-6, 2e-10, 0.5
_MOST_STEPPING_SECONDS = 20.0


def transition_matrix(rates: Array, time: float) -> Array:
    """exp(Q·time) by scaling and squaring, from sums of non-negative terms alone."""
    leaving, identity = rates.sum(axis=1), np.eye(len(rates))
    jumps = leaving.max() * time
    if jumps == 0:
        return identity
    squarings = max(4, math.ceil(math.log2(jumps)) + 1)
    scaled = (rates + np.diag(leaving.max() - leaving)) * math.ldexp(time, -squarings)
    total = identity
    for order in range(16, 0, -1):
        total = identity + scaled @ total / order
    return _power(_normalised(total), 1 << squarings)


def continuous(rates: Any, start: Array, interval: float, points: int, groups: Any) -> Array:
    """`groups` @ p(t) at t = 0, interval, ..., points·interval. `rates` is sparse."""
    size, leaving = len(start), rates.sum(axis=1)
    if size <= DENSE_STATES:
        step = transition_matrix(rates.toarray(), interval)
        return _march(lambda p: p @ step, start, points, groups)
    jumps = leaving.max() * interval
    seconds = points * _poisson_terms(jumps) * _product_seconds(rates)
    if seconds < _QUICK or seconds < 10 * _factoring_seconds(rates):
        return _march(_uniformised(rates, interval), start, points, groups)
    return _implicit(rates, start, interval, points, groups)


def discrete(moves: Any, start: Array, stride: int, points: int, groups: Any) -> Array:
    """The same for every `stride` steps of a chain that stays put unless it `moves`."""
    step = moves + sparse.diags_array(np.maximum(1 - moves.sum(axis=1), 0))
    stepping = stride * points * _product_seconds(moves)
    squaring = len(start) ** 2 * (len(start) * math.log2(2 * stride) + 5 * points) * _PER_FLOP
    if min(stepping, squaring) > _MOST_STEPPING_SECONDS:
        # Over this many steps, a Poisson number of them gives nearly the same distribution.
        return continuous(moves, start, stride, points, groups)
    if squaring < stepping:
        leap = _power(step.toarray(), stride)
        return _march(lambda p: p @ leap, start, points, groups)
    backward = step.T.tocsr()

    def advance(p: Array) -> Array:
        for _ in range(stride):
            p = backward @ p
        return p

    return _march(advance, start, points, groups)


def factor(matrix: Any) -> Callable[[Any], Any]:
    """A solver for a sparse, diagonally dominant matrix. A chain without cycles needs no fill."""
    order = _triangular_order(matrix)
    options = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
    if order is None:
        return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", **options).solve  # type: ignore[no-any-return]
    lu = splu(matrix.tocsr()[order][:, order].tocsc(), permc_spec="NATURAL", **options)
    back = np.argsort(order)
    return lambda b: lu.solve(b[order])[back]


def _march(advance: Advance, p: Array, points: int, groups: Any) -> Array:
    seen = [groups @ p]
    for _ in track(range(points), "state probabilities"):
        p = advance(p)
        p = p / p.sum()
        seen.append(groups @ p)
    return np.array(seen)


def _uniformised(rates: Any, interval: float) -> Advance:
    leaving = rates.sum(axis=1)
    fastest = leaving.max()
    if fastest * interval == 0:
        return lambda p: p
    jump = ((rates + sparse.diags_array(fastest - leaving)) / fastest).T.tocsr()
    counts = np.arange(_poisson_terms(fastest * interval))
    logs = counts * math.log(fastest * interval) - gammaln(counts + 1)
    weights = np.exp(logs - logs.max())

    def advance(p: Array) -> Array:
        total = np.zeros_like(p)
        for weight in weights:
            if weight > 1e-40:
                total += weight * p
            p = jump @ p
        return total

    return advance


def _implicit(rates: Any, start: Array, interval: float, points: int, groups: Any) -> Array:
    """L-stable steps of order 9, halved until that changes nothing."""
    leaving = rates.sum(axis=1)
    generator = (rates - sparse.diags_array(leaving)).T
    watched = sparse.vstack([groups, sparse.csr_array((leaving == 0)[None, :] * 1.0)]).tocsr()
    previous, substeps = None, math.ceil(16 / points)
    while substeps * points < 1e6:
        advance = _pade_steps(generator * (interval / substeps), substeps)
        seen = _march(advance, start, points, watched)
        if previous is not None:
            change = np.abs(seen - previous)
            if change.max() < 1e-6 and change[-1, -1] <= 1e-7 * abs(seen[-1, -1]) + 1e-22:
                return np.clip(seen[:, :-1], 0, 1)
        previous, substeps = seen, 2 * substeps
    raise ModelError("the chain is too large and too stiff to solve to six digits")


def _pade_steps(scaled: Any, count: int) -> Advance:
    """`count` steps of the (4, 5) Padé approximant of exp(scaled), in partial fractions."""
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


def _factoring_seconds(rates: Any) -> float:
    if _triangular_order(rates) is not None:
        return 0.0
    moving = rates.sum(axis=1) > 0
    links = sparse.csr_matrix(rates[moving][:, moving])
    place = np.argsort(csgraph.reverse_cuthill_mckee(links + links.T, symmetric_mode=True))
    rows, cols = links.nonzero()
    return float(len(place) * np.mean((place[rows] - place[cols]) ** 2.0) * _PER_FLOP)


def _product_seconds(rates: Any) -> float:
    return float(_PER_PRODUCT + (rates.nnz + 2 * rates.shape[0]) * _PER_ENTRY)


def _poisson_terms(mean: float) -> int:
    return math.ceil(mean + 11 * math.sqrt(mean) + 20)


def _power(step: Array, exponent: int) -> Array:
    """Rows are put back to a sum of 1, or each squaring would double their rounding error."""
    result = step
    for bit in bin(exponent)[3:]:
        result = _normalised(result @ result)
        if bit == "1":
            result = result @ step
    return result


def _normalised(matrix: Array) -> Array:
    shares = matrix / matrix.sum(axis=1, keepdims=True)
    return np.where(shares < 1e-150, 0.0, shares)  # subnormal products are a hundred times slower
