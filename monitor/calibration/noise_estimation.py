"""Finds the likeliest noise variances of a plant, and says how well the readings fix each."""

import math
from typing import NamedTuple

import numpy as np

from monitor.calibration.estimators import without_outliers
from monitor.calibration.likelihood import Derivatives, Filtered, Likelihood, NoiseBasis
from monitor.calibration.segments import Segments
from monitor.core.numerics import Array, Flags
from monitor.core.plant import Model

_GUESS_FACTOR = 100.0  # by which a guess may well be off; one deviation of a log-normal prior
_ZERO_GUESS_SHARE = 1e-4  # a guess of 0 stands for this share of the starting value
_SCALING_STEPS, _NEWTON_STEPS, _HALVINGS = 5, 20, 4
_MOST_LOG_STEP = 2.5  # of a variance's logarithm, in one Newton step
_CONVERGED = 0.02  # of log-likelihood left to gain; one standard error is 0.5
_OUTLIER_SIGMAS = 4.5  # beyond which noise alone puts 7 readings in a million
_OUTLIER_ROUNDS = 4
_LEAST_FOR_SPIKES = 20  # readings in a segment
_Q80_TO_STD = 1 / 1.2816  # from the 80th percentile of a normal error's size
_MOST_RELATIVE_ERROR = 1 / 3  # a variance is identified if it is three standard errors above 0


class NoiseEstimate(NamedTuple):
    variances: Array
    relative_errors: Array  # each one's standard error over itself
    # The largest such error in the variance that they give to an innovation, or to a long mean.
    overall_error: float
    is_identified: Flags
    has_effect: Flags  # on the readings; if not, the variance is still the guess
    innovations: Array  # (L, B, m), in standard deviations; NaN where there is no reading
    outliers: int  # readings that were set aside


def estimate_noise(
    model: Model, segments: Segments, basis: NoiseBasis, guess: Array, start: Array
) -> NoiseEstimate:
    """The search begins at `start`, which is above 0. The guess decides only what the data cannot.

    Raises `ArithmeticError` or `LinAlgError` if the filter diverges, and whatever the plant raises.
    """
    centre = np.log(np.where(guess > 0, guess, _ZERO_GUESS_SHARE * start))
    readings, segments = np.isfinite(segments.y).sum(), _without_spikes(segments)
    likelihood, theta = Likelihood(model, segments, basis, start), start
    for _ in range(_SCALING_STEPS):
        # This fixed-point step covers orders of magnitude at once, but is slow near the maximum.
        found = likelihood.derivatives(likelihood.filter(theta))
        theta = theta * np.clip(np.nan_to_num(found.observed / found.expected, nan=1.0), 1e-3, 1e6)
        _set_outliers_aside(likelihood, found)

    lead_in = len(segments.y) - len(likelihood.is_read)
    segments.y[lead_in:][~likelihood.is_read] = np.nan
    likelihood = Likelihood(model, segments, basis, theta)
    found = likelihood.derivatives(likelihood.filter(theta))
    for round_ in range(_OUTLIER_ROUNDS):
        if not _set_outliers_aside(likelihood, found) and round_:
            break
        theta, found = _maximise(likelihood, theta, centre)

    has_effect = found.information.diagonal() > 0
    information = found.information * np.outer(theta, theta)
    covariance = np.linalg.inv(information + _prior_information(len(theta)))  # of ln θ
    errors, shares = np.sqrt(covariance.diagonal()), found.shares * theta
    overall = math.sqrt(((shares @ covariance) * shares).sum(axis=-1).max())
    # Too small a variance would make the filter too sure of itself in time. So none is put under
    # the least that these readings could have shown, unless that is far above the guess.
    least = 1 / np.sqrt(found.information.diagonal())
    least = np.where(guess > 0, np.minimum(least, _GUESS_FACTOR * guess), least)
    theta = np.where(has_effect, np.maximum(theta, least), guess)
    final = likelihood.filter(np.where(has_effect, theta, start))
    if not (np.isfinite(theta).all() and math.isfinite(final.log_likelihood)):
        raise FloatingPointError("the filter diverges")
    innovations = np.where(likelihood.is_read, final.innovations / np.sqrt(final.variances), np.nan)
    outliers = int(readings - np.isfinite(segments.y[:lead_in]).sum() - likelihood.is_read.sum())
    is_identified = errors < _MOST_RELATIVE_ERROR
    return NoiseEstimate(theta, errors, overall, is_identified, has_effect, innovations, outliers)


def _prior_information(count: int) -> Array:
    return np.eye(count) / math.log(_GUESS_FACTOR) ** 2


def _maximise(likelihood: Likelihood, theta: Array, centre: Array) -> tuple[Array, Derivatives]:
    """Newton's method on ln θ, with the average information in place of the Hessian."""
    prior = _prior_information(len(theta))

    def posterior(values: Array) -> tuple[float, Filtered]:
        filtered, offsets = likelihood.filter(values), np.log(values) - centre
        return filtered.log_likelihood - float(offsets @ prior @ offsets) / 2, filtered

    best, filtered = posterior(theta)
    found = likelihood.derivatives(filtered)
    for _ in range(_NEWTON_STEPS):
        score = theta * (found.observed - found.expected) / 2
        gradient = score - prior @ (np.log(theta) - centre)
        curvature = found.information * np.outer(theta, theta) + prior
        # The last term keeps each step to about its bound, where the likelihood is nearly flat.
        step = np.linalg.solve(curvature + np.diag(np.abs(gradient)) / _MOST_LOG_STEP, gradient)
        if gradient @ step / 2 < _CONVERGED:
            break
        step /= max(np.abs(step).max() / _MOST_LOG_STEP, 1.0)
        for halvings in range(_HALVINGS):
            value, filtered = posterior(tried := theta * np.exp(step / 2**halvings))
            if value > best:
                theta, best, found = tried, value, likelihood.derivatives(filtered)
                break
        else:
            break
    return theta, found


def _without_spikes(segments: Segments) -> Segments:
    """The grossest outliers go first, since they would throw the EKF far off."""
    y = np.full(segments.y.shape, np.nan)
    for segment, output in np.ndindex(y.shape[1:]):
        values = segments.y[:, segment, output]
        steps = np.flatnonzero(np.isfinite(values))
        if len(steps) >= _LEAST_FOR_SPIKES:
            steps = without_outliers((steps.astype(float), values[steps]))[0].astype(int)
        y[steps, segment, output] = values[steps]
    return segments._replace(y=y)


def _set_outliers_aside(likelihood: Likelihood, found: Derivatives) -> bool:
    """True if there were more. Each output has its own robust scale, since θ may be far off."""
    count = likelihood.is_read.sum()
    for is_read, residuals in zip(likelihood.is_read.T, found.deletion_residuals.T, strict=True):
        sizes = np.abs(residuals[is_read])
        if len(sizes) and (std := _Q80_TO_STD * np.percentile(sizes, 80)):
            # An outlier makes its neighbours look wrong too, so only the worst of them goes.
            padded = np.pad(sizes, 1)
            is_worst = sizes >= np.maximum(padded[:-2], padded[2:])
            is_read[is_read.copy()] = ~(is_worst & (sizes > _OUTLIER_SIGMAS * std))
    return bool(likelihood.is_read.sum() < count)
