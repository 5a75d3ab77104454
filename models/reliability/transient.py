"""Transient solution of Markov chains, which keeps the relative accuracy of small probabilities.

`rates` hold the off-diagonal entries of the generator Q. `groups` is a matrix that sums the state
probabilities p into the outputs that are wanted.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from . import stiff_solver
from .progress import track
from .stiff_solver import StepFunction, propagate
from .validation import Array

DENSE_STATES = 400  # states up to which the dense transition matrix is used
# A non-homogeneous chain uses each step's matrix only once, which changes the break-even points.
_DENSE_STEP_STATES = 64  # states up to which such a step is dense
_MAX_UNIFORMISED_JUMPS = 1000  # mean jumps in a step up to which it is uniformised

# A rough cost model. It only chooses between methods that are all accurate.
_SECONDS_PER_ENTRY = 1.5e-9  # of a sparse matrix, in a product with a vector
_SECONDS_PER_PRODUCT = 6e-6  # the overhead of each such product
_SECONDS_PER_FLOP = 2e-10  # in dense algebra and LU
_QUICK_SECONDS = 0.1  # uniformisation that takes less is used without trying anything else
_SLOW_SECONDS = 10.0  # explicit steps that take more give way to another method


def transition_matrix(rates: Array, time: float) -> Array:
    """exp(Q·time) by scaling and squaring of a Taylor series.

    Q is first shifted by its largest exit rate, so that every term is non-negative.
    """
    exit_rates, identity = rates.sum(axis=1), np.eye(len(rates))
    jumps = exit_rates.max() * time
    if jumps == 0:
        return identity
    squarings = max(4, math.ceil(math.log2(jumps)) + 1)
    scaled = (rates + np.diag(exit_rates.max() - exit_rates)) * math.ldexp(time, -squarings)
    total = identity
    for order in range(16, 0, -1):
        total = identity + scaled @ total / order
    return _matrix_power(_normalised(total), 1 << squarings)


def solve_continuous(rates: Any, start: Array, interval: float, points: int, groups: Any) -> Array:
    """`groups` @ p(t) at t = 0, interval, ..., points·interval. `rates` is sparse.

    A small chain uses its dense transition matrix. A large one uses uniformisation, or the stiff
    solvers if those are estimated to be quicker.
    """
    size, exit_rates = len(start), rates.sum(axis=1)
    if size <= DENSE_STATES:
        step = transition_matrix(rates.toarray(), interval)
        return propagate(lambda p: p @ step, start, points, groups)
    jumps = exit_rates.max() * interval
    seconds = points * _poisson_terms(jumps) * _product_seconds(rates)
    if (
        seconds > _QUICK_SECONDS
        and seconds > stiff_solver.factorisation_flops(rates) * _SECONDS_PER_FLOP
    ):
        candidates = stiff_solver.candidate_solutions(rates, start, interval, points, groups)
        if (probabilities := next(candidates)) is not None:
            return probabilities
        if seconds > _SLOW_SECONDS:
            return next(each for each in candidates if each is not None)
    return propagate(_uniformisation_step(rates, interval), start, points, groups)


def solve_nonhomogeneous(rate_matrices: Sequence[Any], weights: Array, start: Array) -> Array:
    """p after each step of a chain whose rates change from step to step.

    In step k, the rates times the step's length are Σ_j weights[k, j]·rate_matrices[j].
    """
    probabilities, size = [start], len(start)
    dense = (
        np.array([each.toarray() for each in rate_matrices]) if size <= _DENSE_STEP_STATES else None
    )
    for row in track(list(weights), "state probabilities"):
        if dense is not None:
            probabilities.append(
                probabilities[-1] @ transition_matrix(np.tensordot(row, dense, 1), 1.0)
            )
            continue
        rates: Any = sum(weight * matrix for weight, matrix in zip(row, rate_matrices, strict=True))
        if rates.sum(axis=1).max() < _MAX_UNIFORMISED_JUMPS:
            stepped = _uniformisation_step(rates, 1.0)(probabilities[-1])
        else:
            stepped = solve_continuous(rates, probabilities[-1], 1.0, 1, sparse.eye_array(size))[-1]
        probabilities.append(stepped / stepped.sum())
    return np.array(probabilities)


def solve_discrete(transitions: Any, start: Array, stride: int, points: int, groups: Any) -> Array:
    """`groups` @ p after every `stride` steps of a discrete-time chain.

    `transitions` holds the probabilities of changing state, and the rest of each row stays.
    """
    step = transitions + sparse.diags_array(np.maximum(1 - transitions.sum(axis=1), 0))
    stepping_seconds = stride * points * _product_seconds(transitions)
    squaring_seconds = (
        len(start) ** 2 * (len(start) * math.log2(2 * stride) + 5 * points) * _SECONDS_PER_FLOP
    )
    if min(stepping_seconds, squaring_seconds) > _SLOW_SECONDS:
        # Over this many steps, a Poisson number of them gives nearly the same distribution.
        return solve_continuous(transitions, start, stride, points, groups)
    if squaring_seconds < stepping_seconds:
        stride_matrix = _matrix_power(step.toarray(), stride)
        return propagate(lambda p: p @ stride_matrix, start, points, groups)
    transposed = step.T.tocsr()

    def advance(p: Array) -> Array:
        for _ in range(stride):
            p = transposed @ p
        return p

    return propagate(advance, start, points, groups)


def _uniformisation_step(rates: Any, interval: float) -> StepFunction:
    """One step by uniformisation (Jensen's method), up to a constant factor.

    p(t) = Σ_k Poisson(k; Λ·t)·p·Pᵏ, where Λ is the largest exit rate and P = I + Q / Λ.
    """
    exit_rates = rates.sum(axis=1)
    max_rate = exit_rates.max()
    if max_rate * interval == 0:
        return lambda p: p
    jump = ((rates + sparse.diags_array(max_rate - exit_rates)) / max_rate).T.tocsr()
    counts = np.arange(_poisson_terms(max_rate * interval))
    logs = counts * math.log(max_rate * interval) - gammaln(counts + 1)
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
    return float(_SECONDS_PER_PRODUCT + (rates.nnz + 2 * rates.shape[0]) * _SECONDS_PER_ENTRY)


def _poisson_terms(mean: float) -> int:
    """The number of terms after which the Poisson tail is negligible: 11 standard deviations."""
    return math.ceil(mean + 11 * math.sqrt(mean) + 20)


def _matrix_power(step: Array, exponent: int) -> Array:
    """`step` to a power, by repeated squaring.

    Rows are renormalised, since each squaring would otherwise double the error in their sums.
    """
    result = step
    for bit in bin(exponent)[3:]:
        result = _normalised(result @ result)
        if bit == "1":
            result = result @ step
    return result


def _normalised(matrix: Array) -> Array:
    stochastic = matrix / matrix.sum(axis=1, keepdims=True)
    # Tiny entries are dropped, since subnormal products are a hundred times slower.
    return np.where(stochastic < 1e-150, 0.0, stochastic)
