"""Fits a vector autoregression by ridge regression, and measures it by blocked cross-validation."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.core.numerics import Array, Flags

_ORDERS = (1, 2, 4, 8)
_RIDGES = (1e-6, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0)  # as shares of each regressor's variance
_FOLDS = 5
_ROWS_PER_REGRESSOR = 2  # at the least
_LEAST_ROWS = 100  # so that each fold has 20
_MOST_SELECTION_ROWS = 10_000  # the order and the ridge are chosen on no more, to bound the time
# No relation is trusted to better than this share of a signal's variance, even if it is exact.
_LEAST_VARIANCE = 1e-6


@dataclass
class Fit:
    """For standardised series. `weights` has a row for each regressor, and last the intercept."""

    order: int
    weights: Array
    whitening: Array  # applied from the right
    explained: Array  # the share of each output's variance that is predicted, out of fold
    innovations: Array  # (rows, outputs), each by a model and a whitening that have not seen it


def least_rows(columns: int) -> int:
    return max(_LEAST_ROWS, _ROWS_PER_REGRESSOR * 2 * columns)


def fit_autoregression(series: Array, steps: Array, outputs: int) -> Fit | None:
    """`series` has the outputs' columns and then the inputs'. None if there are too few rows.

    `steps` counts, for each row, the rows up to it that follow each other with none missed.
    """
    enough = least_rows(series.shape[1])
    orders = [order for order in _ORDERS if (steps > order).sum() >= order * enough]
    if not orders:
        return None
    # All orders are compared on the same rows.
    rows = np.flatnonzero(steps > orders[-1])
    rows = rows[:: -(-len(rows) // _MOST_SELECTION_ROWS)]
    scores = {}
    for order in orders:
        regressors, targets = _design(series, rows, order, outputs)
        for ridge in _RIDGES:
            errors = _held_out_errors(regressors, targets, ridge)
            scores[order, ridge] = _information_criterion(errors, regressors.shape[1])
    order, ridge = min(scores, key=scores.__getitem__)

    regressors, targets = _design(series, np.flatnonzero(steps > order), order, outputs)
    errors = _held_out_errors(regressors, targets, ridge)
    innovations = np.vstack([errors[held] @ _whitening(errors[~held]) for held in _folds(errors)])
    # With many signals a covariance fits its own rows too well, and new innovations are larger.
    stds = np.sqrt(np.maximum(np.mean(innovations**2, axis=0), 1.0))
    return Fit(
        order,
        _solve(regressors.T @ regressors, regressors.T @ targets, ridge),
        _whitening(errors) / stds,
        np.maximum(1 - np.mean(errors**2, axis=0), 0.0),
        innovations / stds,
    )


def _design(series: Array, rows: NDArray[np.intp], order: int, outputs: int) -> tuple[Array, Array]:
    lags = [series[rows - lag] for lag in range(1, order + 1)]
    regressors = np.hstack([series[rows, outputs:], *lags, np.ones((len(rows), 1))])
    return regressors, series[rows, :outputs]


def _folds(rows: Array) -> Iterator[Flags]:
    """Each is one stretch of time, since neighbouring rows are alike and would flatter the fit."""
    numbers = np.arange(len(rows)) * _FOLDS // len(rows)
    return (numbers == fold for fold in range(_FOLDS))


def _solve(gram: Array, moments: Array, ridge: float) -> Array:
    """The intercept, whose entry of `gram` counts the rows, is not penalised."""
    penalty = np.append(np.full(len(gram) - 1, ridge * gram[-1, -1]), 0.0)
    return np.asarray(np.linalg.solve(gram + np.diag(penalty), moments), float)


def _held_out_errors(regressors: Array, targets: Array, ridge: float) -> Array:
    gram, moments, errors = regressors.T @ regressors, regressors.T @ targets, []
    for held in _folds(targets):
        x, y = regressors[held], targets[held]
        errors.append(y - x @ _solve(gram - x.T @ x, moments - x.T @ y, ridge))
    return np.vstack(errors)


def _covariance(errors: Array) -> Array:
    return errors.T @ errors / len(errors) + _LEAST_VARIANCE * np.eye(errors.shape[1])


def _information_criterion(errors: Array, regressors: int) -> float:
    """Schwarz's, for one row. Cross-validation alone picks orders that fail on another day."""
    rows, outputs = errors.shape
    penalty = regressors * outputs * np.log(rows) / rows
    return float(np.linalg.slogdet(_covariance(errors))[1] + penalty)


def _whitening(errors: Array) -> Array:
    """By the inverse square root of the correlation matrix.

    Of all whitenings, that keeps each result closest to its own signal, whose name it can take.
    """
    covariance = _covariance(errors)
    stds = np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh(covariance / np.outer(stds, stds))
    return np.asarray((vectors / np.sqrt(values)) @ vectors.T / stds[:, None])
