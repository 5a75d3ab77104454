"""A unit's remaining life, from its health index and a prior that was learnt from other units.

Each component of the index goes from its value when new to its value at failure, as

    z(t) = new + (failed − new) · (exp(growth · t / life) − 1) / (exp(growth) − 1) + noise.

Given the life and the growth, `new` and `failed` are jointly normal, and are integrated out in
closed form. The life and the growth have a Student's t prior, and are integrated on a grid.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from monitor.checks.life.degradation import QUANTILES
from monitor.checks.life.grid import (
    FIRST,
    FIRST_WIDTH,
    LOG_MASS,
    SECOND,
    log_sum,
    refined,
    regular_cells,
)
from monitor.checks.life.history import pooled
from monitor.checks.life.settings import Prior
from monitor.core.numerics import Array

_POINTS = 20  # that the history is pooled into, more closely towards the present
_MODEL_ERROR = 0.005  # of the usual rise: the least noise, since no wear has exactly this form
_MOST_GROWTH = 300.0  # beyond which exp overflows on the way
_NEAR = 0.03  # of a typical life; the grid is even in log(remaining life + this)
_FURTHEST = 6.0  # typical lives, or times the unit's age
_MOST_FREEDOM = 10  # of the prior, whose tails stay heavy however many units there were
_GROWTH_SIGMAS = 3.5
_CELLS = regular_cells(np.linspace(0, 1, 33), np.linspace(-1, 1, 8) * _GROWTH_SIGMAS, 1.0)
_ROUNDS = 3
# A unit whose index starts this many standard deviations on the worn side may not have been new.
_WORN_SIGMAS, _CHANCE_OF_USED = 2.0, 0.1
_UNSEEN = 5  # the column of a cell that has the share of the life that passed before the history
_UNSEEN_SHARES = (0.2, 0.4, 0.55, 0.7, 0.8, 0.87, 0.92, 0.96, 0.985)
_NEW_CELLS = np.column_stack([_CELLS, np.zeros(len(_CELLS))])
_USED_CELLS = np.vstack([_NEW_CELLS + np.eye(6)[_UNSEEN] * share for share in _UNSEEN_SHARES])
_USED_CELLS[:, LOG_MASS] += math.log(_CHANCE_OF_USED / len(_UNSEEN_SHARES))


class Prediction(NamedTuple):
    lives: Array  # `QUANTILES` of the remaining life, in seconds
    level: float  # the first component of the index, lately


def wear_shape(share: Array, growth: Array) -> Array:
    """From 0 when new to 1 at failure, at this share of the life."""
    growth = np.clip(growth, -_MOST_GROWTH, _MOST_GROWTH)
    growth = np.where(np.abs(growth) < 1e-6, 1e-6, growth)
    return np.asarray(np.expm1(growth * share) / np.expm1(growth))


def grid_scale(left: Array, typical_life: float) -> Array:
    """Remaining lives on the scale of the grid, on which an interval is widened too."""
    return np.asarray(np.log1p(left / (_NEAR * typical_life)))


class LifePosterior:
    def __init__(self, prior: Prior) -> None:
        self.prior, self.size = prior, len(prior.mean) // 2 - 1
        mean, covariance = np.array(prior.mean), np.array(prior.covariance)
        self.typical_life = math.exp(mean[0])
        self.shape_mean, self.shape_root = mean[:2], np.linalg.cholesky(covariance[:2, :2])
        # The two ends of the index, given the life and the growth.
        self.ends_mean = mean[2:]
        self.ends_slopes = np.linalg.solve(self.shape_root, covariance[:2, 2:])
        ends_covariance = covariance[2:, 2:] - self.ends_slopes.T @ self.ends_slopes
        self.ends_precision = np.linalg.inv(ends_covariance)
        self.new, self.new_variance = float(mean[2]), float(covariance[2, 2])
        self.rise = float(mean[2 + self.size] - mean[2])
        self.freedom = min(prior.units - 1, _MOST_FREEDOM)

    def predict(self, history: Array, age: float) -> Prediction:
        """The rows of `history` are a count of readings, their mean age, and their mean index."""
        before = np.maximum(age - history[:, 1], 0.0)
        points = pooled(history, np.floor(np.sqrt(before / (before[0] * 1.0001 + 1e-9)) * _POINTS))
        counts, t, index = points[:, 0], points[:, 1], points[:, 2:]
        prior, near = self.prior, _NEAR * self.typical_life
        # Readings that come faster than those it was learnt from need not be independent.
        counts = counts * min(max(age, prior.period) / counts.sum() / prior.period, 1.0)
        variances = prior.noise_factor / counts + (_MODEL_ERROR * self.rise) ** 2
        weights = 1 / (variances + prior.forgetting * (age - t) / self.typical_life)
        reach = math.log1p(_FURTHEST * max(self.typical_life, age) / near)

        def log_density(cells: Array) -> Array:
            left = near * np.expm1(reach * cells[:, FIRST])
            life = (age + left) / (1 - cells[:, _UNSEEN])
            first = (np.log(life) - self.shape_mean[0]) / self.shape_root[0, 0]
            scores = np.column_stack([first, cells[:, SECOND]])
            growth = np.sinh(np.clip(self.shape_mean[1] + scores @ self.shape_root[1], -9, 9))
            shapes = wear_shape(cells[:, _UNSEEN, None] + t / life[:, None], growth[:, None])
            log_prior = -(self.freedom / 2 + 1) * np.log1p((scores**2).sum(axis=1) / self.freedom)
            ends = self.ends_mean + scores @ self.ends_slopes
            jacobian = np.log((left + near) / (age + left))
            return np.asarray(
                log_prior + jacobian + self._log_likelihood(shapes, ends, index, weights)
            )

        cells = _NEW_CELLS
        if index[0, 0] - self.new > _WORN_SIGMAS * math.sqrt(self.new_variance + variances[0]):
            cells = np.vstack([cells, _USED_CELLS])
        low, median, high = reach * _quantiles(*refined(cells, log_density, _ROUNDS))
        below, above = prior.widening
        ends = [max(median - below * (median - low), 0.0), median, median + above * (high - median)]
        level = np.average(index[-_POINTS // 4 :, 0], weights=counts[-_POINTS // 4 :])
        return Prediction(near * np.expm1(ends), float(level))

    def _log_likelihood(self, shapes: Array, ends: Array, index: Array, weights: Array) -> Array:
        """For each shape, with the two ends integrated out about their expectations `ends`."""
        size, basis = self.size, np.stack([1 - shapes, shapes], axis=1)
        residuals = index - basis.transpose(0, 2, 1) @ ends.reshape(-1, 2, size)
        weighted = basis * weights
        gram = weighted @ basis.transpose(0, 2, 1)
        blocks = gram[:, :, None, :, None] * np.eye(size)[:, None, :]
        precision = self.ends_precision + blocks.reshape(-1, 2 * size, 2 * size)
        pull = (weighted @ residuals).reshape(-1, 2 * size, 1)
        explained = (pull * np.linalg.solve(precision, pull)).sum(axis=(1, 2))
        squares = (weights @ residuals**2).sum(axis=1)
        return np.asarray((explained - squares - np.linalg.slogdet(precision)[1]) / 2)


def _quantiles(cells: Array, scores: Array) -> Array:
    """Of the first parameter, with each cell's mass spread evenly over its width."""
    half, density = (
        cells[:, FIRST_WIDTH] / 2,
        np.exp(scores - log_sum(scores)) / cells[:, FIRST_WIDTH],
    )
    edges = np.concatenate([cells[:, FIRST] - half, cells[:, FIRST] + half])
    order = np.argsort(edges, kind="stable")
    masses = np.cumsum(np.concatenate([density, -density])[order])[:-1] * np.diff(edges[order])
    return np.asarray(
        np.interp(QUANTILES, np.cumsum(np.r_[0.0, np.maximum(masses, 0)]), edges[order])
    )


@functools.lru_cache(maxsize=8)
def shared_posterior(prior: Prior) -> LifePosterior:
    """One for all the vehicles of a fleet."""
    return LifePosterior(prior)
