"""The estimators behind a calibration."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from monitor.core.numerics import Array

TimeSeries = tuple[Array, Array]  # times and values

_MOST_POINTS = 4000
_MAD_TO_STD = 1.4826  # for a normal distribution
# The grid leaves out small gains. Healthy data would choose them, and so be slow to see a fault.
_ALPHAS, _BETAS = (0.2, 0.3, 0.5, 0.8), (0.03, 0.1, 0.3)


def measurement_noise(segments: Sequence[Array]) -> float:
    """The standard deviation of white noise on a smooth signal, by a difference-based estimator.

    Second differences remove the signal, and have 6 times the noise's variance. So, by their median
    absolute deviation, σ = 1.4826·median|Δ²y| / √6. A coarsely rounded signal mostly repeats
    itself, so σ is at least the quantisation noise q/√12 of its smallest step q.
    """
    second_differences = np.concatenate([np.diff(values, 2) for values in segments])
    std = _MAD_TO_STD * np.median(np.abs(second_differences)) / math.sqrt(6)
    steps = np.abs(np.concatenate([np.diff(values) for values in segments]))
    return float(max(std, steps[steps > 0].min() / math.sqrt(12) if steps.any() else 0.0))


def without_outliers(series: TimeSeries) -> TimeSeries:
    """Drops the values whose residual r from a running median of 5 is over 10·max(r₉₀, σ).

    r₉₀ is the 90th percentile of |r|, and σ is the measurement noise.
    """
    t, values = series
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, 2, "reflect"), 5)
    residuals = np.abs(values - np.median(windows, axis=1))
    is_inlier = residuals <= 10 * max(np.percentile(residuals, 90), measurement_noise([values]))
    return t[is_inlier], values[is_inlier]


def fit_noise_and_drift(segments: Sequence[TimeSeries]) -> tuple[float, float]:
    """The maximum likelihood `noise` and `drift` of a constant-velocity model.

    A Kalman filter with R = 1 runs for each ratio q = (drift / noise)² on a grid, and gives n
    innovations e with variances S. The noise is concentrated out of the likelihood:
    noise² = Σ(e²/S) / n, and the best q minimises n·ln Σ(e²/S) + Σ ln S.
    """
    period = float(np.median(np.concatenate([np.diff(t) for t, _ in segments])))
    q = np.logspace(-10, 2, 49) / period**3
    nis_sum, log_variance_sum, count = np.zeros_like(q), np.zeros_like(q), 0
    for times, values in segments:
        level, rate = np.full_like(q, values[0]), np.zeros_like(q)
        # The covariance of level and rate. The rate's prior is diffuse.
        p11, p12, p22 = np.ones_like(q), np.zeros_like(q), np.full_like(q, 1e6 / period**2)
        steps = zip(np.diff(times), values[1:_MOST_POINTS], strict=False)
        for step, (dt, value) in enumerate(steps):
            p11 = p11 + dt * (2 * p12 + dt * p22) + q * dt**3 / 3
            p12, p22 = p12 + dt * p22 + q * dt**2 / 2, p22 + q * dt
            innovation, variance = value - level - rate * dt, p11 + 1
            level = level + rate * dt + p11 * innovation / variance
            rate = rate + p12 * innovation / variance
            p11, p12, p22 = p11 / variance, p12 / variance, p22 - p12 * p12 / variance
            if step:  # the second value only sets the rate
                nis_sum += innovation**2 / variance
                log_variance_sum += np.log(variance)
                count += 1
    best = np.argmin(count * np.log(np.maximum(nis_sum, 1e-300)) + log_variance_sum)
    noise = max(math.sqrt(nis_sum[best] / count), 1e-6 * max(np.ptp(each) for _, each in segments))
    return noise, noise * math.sqrt(q[best])


def forecast_gains(segments: Sequence[Array], horizon: int) -> tuple[float, float] | None:
    """The α and β of Holt's linear method (the paper's eq. 19), by a grid search.

    With the error e = y − level − trend, the level gains trend + α·e, and the trend α·β·e. The best
    pair has the least squared error of level + horizon·trend. Each segment's errors are divided by
    its own least, so that all count alike.
    """
    alpha, beta = np.array(list(itertools.product(_ALPHAS, _BETAS))).T
    scores = np.zeros_like(alpha)
    for values in segments:
        if len(values) < 5 * horizon or not np.ptp(values):
            continue
        level, trend, squares = np.full_like(alpha, values[0]), np.zeros_like(alpha), 0 * alpha
        for value, later in zip(values[:_MOST_POINTS], values[horizon:], strict=False):
            error = value - level - trend
            level, trend = level + trend + alpha * error, trend + alpha * beta * error
            squares += (later - level - horizon * trend) ** 2
        scores += squares / max(squares.min(), 1e-300)
    best = np.argmin(scores)
    return (float(alpha[best]), float(beta[best])) if scores.any() else None
