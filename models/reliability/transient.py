"""State probabilities over time, with small ones to full relative accuracy on stiff chains."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from . import implicit
from .checks import Array
from .implicit import Advance, march
from .progress import track

DENSE_STATES = 400
# For a single step, a matrix pays only on a chain this small, or with more jumps than this.
_FEW_STATES, _FEW_JUMPS = 64, 1000
# Rough seconds, which only choose between methods that are all accurate.
_PER_ENTRY, _PER_PRODUCT, _PER_FLOP = 1.5e-9, 6e-6, 2e-10
_QUICK, _BEARABLE = 0.1, 10.0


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
        return march(lambda p: p @ step, start, points, groups)
    jumps = leaving.max() * interval
    seconds = points * _poisson_terms(jumps) * _product_seconds(rates)
    if seconds > _QUICK and seconds > implicit.factoring_flops(rates) * _PER_FLOP:
        tries = implicit.attempts(rates, start, interval, points, groups)
        if (seen := next(tries)) is not None:
            return seen
        if seconds > _BEARABLE:
            return next(each for each in tries if each is not None)
    return march(_uniformised(rates, interval), start, points, groups)


def varying(layers: Sequence[Any], weights: Array, start: Array) -> Array:
    """p after each step, whose rates are the sparse `layers` in that row's `weights`."""
    seen, size = [start], len(start)
    dense = np.array([each.toarray() for each in layers]) if size <= _FEW_STATES else None
    for row in track(list(weights), "state probabilities"):
        if dense is not None:
            seen.append(seen[-1] @ transition_matrix(np.tensordot(row, dense, 1), 1.0))
            continue
        rates: Any = sum(weight * layer for weight, layer in zip(row, layers, strict=True))
        if rates.sum(axis=1).max() < _FEW_JUMPS:
            stepped = _uniformised(rates, 1.0)(seen[-1])
        else:
            stepped = continuous(rates, seen[-1], 1.0, 1, sparse.eye_array(size))[-1]
        seen.append(stepped / stepped.sum())
    return np.array(seen)


def discrete(moves: Any, start: Array, stride: int, points: int, groups: Any) -> Array:
    """The same for every `stride` steps of a chain that stays put unless it `moves`."""
    step = moves + sparse.diags_array(np.maximum(1 - moves.sum(axis=1), 0))
    stepping = stride * points * _product_seconds(moves)
    squaring = len(start) ** 2 * (len(start) * math.log2(2 * stride) + 5 * points) * _PER_FLOP
    if min(stepping, squaring) > _BEARABLE:
        # Over this many steps, a Poisson number of them gives nearly the same distribution.
        return continuous(moves, start, stride, points, groups)
    if squaring < stepping:
        leap = _power(step.toarray(), stride)
        return march(lambda p: p @ leap, start, points, groups)
    backward = step.T.tocsr()

    def advance(p: Array) -> Array:
        for _ in range(stride):
            p = backward @ p
        return p

    return march(advance, start, points, groups)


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
