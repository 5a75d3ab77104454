"""Fits linear, exponential and power-law degradation, by Bayesian model averaging.

With time x from 0 to 1 over the window, and s = max(x − onset, 0) / (1 − onset),

    y = baseline + rise · shape + AR(1) noise,

where the shape is s, (exp(growth · s) − 1) / (exp(growth) − 1), or a power of s. The baseline, the
rise and the noise's variance are integrated out in closed form, and the rest on a grid. The
competing hypotheses have the same noise, up to a random walk: a constant, and a step that settles.
"""

import functools
import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from monitor.checks.life.grid import FIRST, SECOND, log_sum, refined, regular_cells
from monitor.core.numerics import Array

QUANTILES = (0.05, 0.5, 0.95)
_CORRELATIONS = np.array([0.0, 0.35, 0.65, 0.85, 0.99])  # of the noise, from one point to the next
_MOST_GROWTH = 12.0  # time constants from the onset until now; the prior is even in its square root
_MOST_POWER = 3.0
_LATEST_ONSET = 0.9  # of the window
_MODEL_ERROR = 1e-3  # of the data's range: the least noise, since no wear is exactly of these forms
ANY_SETTLING = np.array([1e-3, 0.05, 0.15, 0.4, 1.0])  # time constants, over the time since
QUICK_SETTLING = ANY_SETTLING[:3]
_ROUNDS = 3
_DRAWS = 256
# Of the time from the last point to the limit. It allows for noise that is not quite AR(1), and
# for wear that is not quite of these forms, which the window cannot show.
_EXTRAPOLATION_ERROR = 0.02

_NONE, _ONSETS, _ROOTS = np.zeros(2), np.linspace(0, _LATEST_ONSET, 13), np.linspace(0, 1, 11)
# The second parameter gives the growth where it is positive, and the power where it is negative.
_CELLS = np.vstack(
    [
        regular_cells(_NONE, _NONE, 0.2),  # linear throughout
        regular_cells(_ONSETS, _NONE, 0.2),  # linear from an onset
        regular_cells(_NONE, np.linspace(0, 1, 25), 0.3),  # exponential throughout
        regular_cells(_ONSETS, _ROOTS, 0.2),  # exponential from an onset
        regular_cells(_NONE, np.linspace(-1, 0, 9), 0.05),  # a power of time throughout
        regular_cells(_ONSETS, np.linspace(-1, 0, 5), 0.05),  # and from an onset
    ]
)
# Fixed draws, so that the records depend on the samples alone. The strides are odd, and so permute.
_UNIFORM = (np.arange(_DRAWS) + 0.5) / _DRAWS
_NORMAL = np.array([NormalDist().inv_cdf(each) for each in _UNIFORM])
_RISE_DRAWS, _LEVEL_DRAWS, _ERROR_DRAWS = (
    _NORMAL[np.arange(_DRAWS) * stride % _DRAWS] for stride in (99, 75, 23)
)


class Degradation(NamedTuple):
    log_evidence: float  # of the data under degradation, to compare fits of the same values
    log_odds: float  # the log of the Bayes factor against the likelier competing hypothesis
    baseline: float
    level: float  # at the last point
    duration: float  # the share of the window that the last four fifths of the rise took
    crossings: Array  # `QUANTILES` of the time at which it reaches the limit


@functools.cache
def _noise_models(points: int) -> tuple[Array, Array, Array, Array]:
    """For each correlation: the precision matrix with the baseline integrated out, the weights of
    the mean, the precision of that mean, and the log of the normalising factor."""
    rho = _CORRELATIONS[:, None, None]
    inner = np.diag(np.r_[0.0, np.ones(points - 2), 0.0])
    neighbours = np.eye(points, k=1) + np.eye(points, k=-1)
    precision = np.eye(points) - rho * neighbours + rho**2 * inner
    sums = precision.sum(axis=2)
    total = sums.sum(axis=1)
    projected = precision - sums[:, :, None] * sums[:, None, :] / total[:, None, None]
    return projected, sums / total[:, None], total, np.log((1 - _CORRELATIONS**2) / total) / 2


class _Regression:
    """Generalised least squares of `y` on one shape at a time, under each correlation."""

    def __init__(self, y: Array) -> None:
        self.y, self.freedom = y, len(y) - 2
        self.precision, self.weights, self.total, self.log_factor = _noise_models(len(y))
        self.weighted = self.precision @ y
        self.squares = self.weighted @ y + len(y) * _MODEL_ERROR**2

    def log_constant(self) -> float:
        return float(log_sum(self.log_factor - (self.freedom + 1) / 2 * np.log(self.squares)))

    def solve(self, shapes: Array) -> tuple[Array, Array, Array]:
        """(correlations, shapes): the rise, its precision, and the residual sum of squares."""
        precision = np.einsum("rsn,sn->rs", shapes @ self.precision, shapes) + 1e-12
        rise = self.weighted @ shapes.T / precision
        return rise, precision, self.squares[:, None] - rise * rise * precision

    def log_evidence(self, shapes: Array) -> Array:
        """(correlations, shapes). The rise's prior is even from 0 to twice the data's range."""
        rise, precision, squares = self.solve(shapes)
        occam = np.log(math.tau / self.freedom / 4 / precision) / 2
        logs = self.log_factor[:, None] + occam - self.freedom / 2 * np.log(squares)
        return np.where(rise > 0, logs, -1e300)


def _form(cells: Array) -> tuple[Array, Array, Array]:
    """The onset, the growth and the power."""
    growth = np.maximum(_MOST_GROWTH * np.maximum(cells[:, SECOND], 0) ** 2, 1e-6)
    return cells[:, FIRST], growth, 1 + (_MOST_POWER - 1) * np.maximum(-cells[:, SECOND], 0)


def _wear_shapes(cells: Array, x: Array) -> Array:
    onset, growth, power = (each[:, None] for each in _form(cells))
    since = np.maximum(x - onset, 0) / (1 - onset)
    return np.asarray(np.expm1(growth * since**power) / np.expm1(growth))


def _settling_shapes(x: Array, times: Array) -> Array:
    onset = x[:-1, None]
    since = np.maximum(x - onset, 0) / (1 - onset)
    return np.asarray(-np.expm1(-since / times[:, None, None]).reshape(-1, len(x)))


def fit_degradation(
    t: Array, values: Array, limit: float, least_odds: float, settling_times: Array
) -> Degradation | None:
    """For values that rise towards `limit`, at times that increase about evenly.

    None unless the log of the Bayes factor is at least `least_odds`.
    """
    least, span = values.min(), np.ptp(values)
    if not (span > 0 and t[-1] > t[0]):
        return None
    x, fit = (t - t[0]) / (t[-1] - t[0]), _Regression((values - least) / span)
    cells, scores = refined(
        _CELLS, lambda at: log_sum(fit.log_evidence(_wear_shapes(at, x))), _ROUNDS
    )
    evidence = float(log_sum(scores))
    if not evidence - fit.log_constant() >= least_odds:
        return None
    settling = log_sum(fit.log_evidence(_settling_shapes(x, settling_times)))
    log_odds = evidence - max(
        fit.log_constant(), float(log_sum(settling)) - math.log(len(settling))
    )
    if not log_odds >= least_odds:
        return None

    drawn = cells[np.searchsorted(np.cumsum(np.exp(scores - evidence))[:-1], _UNIFORM)]
    baseline, rise = _draw_parameters(fit, _wear_shapes(drawn, x))
    onset, growth, power = _form(drawn)

    def time_of(share: Array | float) -> Array:
        """When the shape reaches this share of its present rise."""
        since = (np.log1p(share * np.expm1(growth)) / growth) ** (1 / power)
        return np.asarray(onset + (1 - onset) * since)

    share = np.maximum((limit - least) / span - baseline, 0) / np.maximum(rise, 1e-9)
    crossings = np.sort(1 + (time_of(share) - 1) * (1 + _EXTRAPOLATION_ERROR * _ERROR_DRAWS))[
        (np.array(QUANTILES) * _DRAWS).astype(int)
    ]
    return Degradation(
        evidence,
        log_odds,
        float(least + span * baseline.mean()),
        float(least + span * (baseline + rise).mean()),
        1 - float(time_of(0.2).mean()),
        t[0] + (t[-1] - t[0]) * crossings,
    )


def _draw_parameters(fit: _Regression, shapes: Array) -> tuple[Array, Array]:
    """A baseline and a rise for each shape, from their posterior."""
    logs, draws = fit.log_evidence(shapes), np.arange(_DRAWS)
    chances = np.cumsum(np.exp(logs - log_sum(logs)), axis=0)[:-1]
    rho = (chances < _UNIFORM[draws * 41 % _DRAWS]).sum(axis=0)
    rise, precision, squares = (each[rho, draws] for each in fit.solve(shapes))
    variance = squares / (fit.freedom - 2)
    rise = rise + _RISE_DRAWS * np.sqrt(variance / precision)
    baseline = ((fit.y - rise[:, None] * shapes) * fit.weights[rho]).sum(axis=1)
    return baseline + _LEVEL_DRAWS * np.sqrt(variance / fit.total[rho]), rise
