"""Learns a health index, and the prior of its path, from units that ran to failure."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.calibration.operating_conditions import find_conditions
from monitor.checks.life.health_index import Integers, nearest_condition
from monitor.checks.life.posterior import wear_shape
from monitor.checks.life.settings import IndexModel, Prior
from monitor.core.numerics import Array

HEALTHY_SHARE = 0.3  # of a life, from its start
MOST_COMPONENTS = 3
_GROWTHS = np.sinh(np.linspace(-1.5, 5.5, 71))  # from slowing wear to wear in the last 1 % of life
_RIDGE = 1e-4  # of a signal's healthy variance, so that no direction seems free of noise
_OUTLIER_FACTOR = 3.0  # times the 99.9th percentile of a standardised signal's size
# What one imagined unit adds to the scatter, so that a few alike do not make the prior certain.
_STD_OF_LOG_LIFE, _STD_OF_GROWTH, _STD_OF_ENDS = 0.3, 0.3, 0.05  # the last is of the usual rise


class Unit(NamedTuple):
    ages: Array  # s of work, from 0 to the life
    readings: Array  # (times, signals), with NaN where there is none


class Paths(NamedTuple):
    """The units' fitted paths, in the components of the index."""

    shapes: Array  # (units, 2): the log of the life, and asinh of the growth
    new: Array  # (units, components)
    failed: Array
    significance: float  # the median over units of the rise, in standard errors


def plain(array: Array) -> Any:
    return tuple(map(plain, array)) if array.ndim > 1 else tuple(array.tolist())


def fit_index(
    units: Sequence[Unit], signals: Sequence[str], holds: Array, conditions: tuple[Array, Array]
) -> tuple[IndexModel, Paths]:
    """The components are the directions in which the signals move most over a life, beside noise.

    What varies within a unit and not with its age, such as the load, counts as noise, and so the
    index cancels it.
    """
    centres, condition_weights = conditions
    readings = np.vstack([unit.readings for unit in units])
    labels = nearest_condition(readings, centres, condition_weights)
    distances = readings - centres[labels]
    gains = _gains(
        distances,
        labels,
        len(centres),
        np.concatenate(list(map(is_early, units))),
        condition_weights,
    )
    standard = distances * gains[labels]
    bounds = _OUTLIER_FACTOR * np.maximum(
        np.nan_to_num(np.nanquantile(abs(standard), 0.999, axis=0)), 1
    )
    standard[abs(standard) > bounds] = np.nan
    standard, mean, covariance = _filled_in(standard)

    parts = np.split(standard, np.cumsum([len(unit.ages) for unit in units])[:-1])
    shares = [unit.ages / unit.ages[-1] for unit in units]
    growths = np.full(len(units), 3.0)
    for is_last in (False, False, True):  # the index and the growths improve each other
        fits = [_fit_ends(*each) for each in zip(shares, parts, growths, strict=True)]
        new, failed, residuals = (list(each) for each in zip(*fits, strict=True))
        weights = _directions(np.subtract(failed, new), np.vstack(residuals))
        if not is_last:
            growths = np.array(
                [_fit_growth(s, p @ weights[0]) for s, p in zip(shares, parts, strict=True)]
            )
    model = IndexModel(
        tuple(signals),
        *map(plain, (holds, centres, condition_weights, gains, bounds, mean, covariance, weights)),
    )
    shapes = np.column_stack([np.log([unit.ages[-1] for unit in units]), np.arcsinh(growths)])
    first, last = np.array(new) @ weights.T, np.array(failed) @ weights.T
    spreads = [
        np.std(wear_shape(*each)) * math.sqrt(len(each[0]))
        for each in zip(shares, growths, strict=True)
    ]
    return model, Paths(shapes, first, last, float(np.median((last - first)[:, 0] * spreads)))


def is_early(unit: Unit) -> NDArray[np.bool_]:
    return np.asarray(unit.ages <= HEALTHY_SHARE * unit.ages[-1])


def conditions_of(units: Sequence[Unit]) -> tuple[Array, Array]:
    healthy = [unit.readings[is_early(unit)] for unit in units]
    numbers = np.repeat(np.arange(len(units)), list(map(len, healthy)))
    return find_conditions(np.vstack(healthy), numbers)


def _gains(
    distances: Array, labels: Integers, count: int, is_healthy: NDArray[np.bool_], weights: Array
) -> Array:
    """1 over each signal's healthy standard deviation in each condition, or 0 if it has none."""
    gains = np.zeros((count, distances.shape[1]))
    for condition in range(count):
        std = np.nanstd(distances[is_healthy & (labels == condition)], axis=0)
        np.divide(1.0, std, out=gains[condition], where=std * weights > 1e-9)
    # A signal that is constant in one condition would make the index differ between them.
    return np.asarray(gains * gains.all(axis=0))


def _filled_in(rows: Array) -> tuple[Array, Array, Array]:
    """The rows with their gaps filled by expectation maximisation, their mean and covariance."""
    is_missing, ridge = np.isnan(rows), _RIDGE * np.eye(rows.shape[1])
    filled = np.where(is_missing, np.nan_to_num(np.nanmean(rows, axis=0)), rows)
    incomplete = np.flatnonzero(is_missing.any(axis=1))
    unexplained = np.zeros_like(ridge)
    for is_last in [False] * (8 if len(incomplete) else 0) + [True]:
        mean = filled.mean(axis=0)
        covariance = ((filled - mean).T @ (filled - mean) + unexplained) / len(rows) + ridge
        if is_last:
            break
        precision, unexplained = np.linalg.inv(covariance), np.zeros_like(ridge)
        sizes = is_missing[incomplete].sum(axis=1)
        for size in np.unique(sizes):  # rows with as many gaps are solved together
            at = incomplete[sizes == size]
            gaps = np.nonzero(is_missing[at])[1].reshape(-1, size)
            block = gaps[:, :, None], gaps[:, None, :]
            conditional = np.linalg.inv(precision[block])
            pull = np.where(is_missing[at], 0.0, filled[at] - mean) @ precision
            shift = conditional @ np.take_along_axis(pull, gaps, axis=1)[:, :, None]
            filled[at[:, None], gaps] = mean[gaps] - shift[:, :, 0]
            np.add.at(unexplained, block, conditional)
    return filled, mean, (covariance + covariance.T) / 2


def _fit_ends(shares: Array, values: Array, growth: Array) -> tuple[Array, Array, Array]:
    """The values when new and at failure, and the residuals."""
    shape = wear_shape(shares, growth)
    centred = shape - shape.mean()
    rise = centred @ values / (centred @ centred)
    new = values.mean(axis=0) - shape.mean() * rise
    return new, new + rise, values - new - shape[:, None] * rise


def _fit_growth(shares: Array, index: Array) -> float:
    shapes = wear_shape(shares, _GROWTHS[:, None])
    shapes -= shapes.mean(axis=1, keepdims=True)
    return float(_GROWTHS[np.argmax(shapes @ index / np.linalg.norm(shapes, axis=1))])


def _directions(rises: Array, residuals: Array) -> Array:
    """(components, signals). Each component has noise of variance 1, and the first rises."""
    noise = residuals.T @ residuals / len(residuals) + _RIDGE * np.eye(residuals.shape[1])
    whitening = np.linalg.inv(np.linalg.cholesky(noise))
    whitened = rises @ whitening.T
    # The first is the mean direction, along which units rise whatever their mode of failure.
    unit_rises = whitened / (np.linalg.norm(whitened, axis=1, keepdims=True) + 1e-300)
    first = unit_rises.mean(axis=0)
    first = first / np.linalg.norm(first) if first.any() else np.eye(len(first))[0]
    others = np.linalg.svd(whitened - np.outer(whitened @ first, first), full_matrices=False)[2]
    count = min(MOST_COMPONENTS, len(first), len(rises))
    return np.asarray(np.vstack([first, others])[:count] @ whitening)


def fit_prior(paths: Paths, components: int, period: float) -> Prior:
    """The predictive distribution of a further unit, with nothing yet cross-validated."""
    rows = np.column_stack([paths.shapes, paths.new[:, :components], paths.failed[:, :components]])
    (count, size), mean = rows.shape, rows.mean(axis=0)
    scatter = (rows - mean).T @ (rows - mean)
    # Few units show correlations that are only chance, so those are shrunk.
    shrinkage = min((size / count) ** 2, 1.0)
    scatter += shrinkage * (np.diag(np.diag(scatter)) - scatter)
    ends = _STD_OF_ENDS * np.linalg.norm(paths.failed - paths.new, axis=1).mean() + 1e-6
    scatter += np.diag(np.square([_STD_OF_LOG_LIFE, _STD_OF_GROWTH, *[ends] * (size - 2)]))
    covariance = (scatter + scatter.T) / 2 / count * (1 + 1 / count)
    return Prior(count, plain(mean), plain(covariance), period, 1.0, 0.0, (1.0, 1.0))
