"""The statistics behind a calibration."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from monitor.core.numerics import Array

Series = tuple[Array, Array]  # times and values

_MOST_POINTS = 4000
_MAD_TO_STD = 1.4826
# Healthy data alone would choose to ignore trends, and so be slow to see a fault coming.
_ALPHAS, _BETAS = (0.2, 0.3, 0.5, 0.8), (0.03, 0.1, 0.3)


def reading_noise(pieces: Sequence[Array]) -> float:
    """The standard deviation of white noise on a smooth signal, from its second differences."""
    bends = np.concatenate([np.diff(values, 2) for values in pieces])
    robust = _MAD_TO_STD * np.median(np.abs(bends)) / math.sqrt(6)
    steps = np.abs(np.concatenate([np.diff(values) for values in pieces]))
    # A coarsely rounded signal mostly repeats itself, and its rounding is then its noise.
    return float(max(robust, steps[steps > 0].min() / math.sqrt(12) if steps.any() else 0.0))


def without_wild_values(series: Series) -> Series:
    t, values = series
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, 2, "reflect"), 5)
    misses = np.abs(values - np.median(windows, axis=1))
    tame = misses <= 10 * max(np.percentile(misses, 90), reading_noise([values]))
    return t[tame], values[tame]


def level_and_trend(pieces: Sequence[Series]) -> tuple[float, float]:
    """The `noise` and `drift` of greatest likelihood, by a Kalman filter for each ratio of them."""
    interval = float(np.median(np.concatenate([np.diff(t) for t, _ in pieces])))
    ratios = np.logspace(-10, 2, 49) / interval**3
    squares, logs, count = np.zeros_like(ratios), np.zeros_like(ratios), 0
    for times, values in pieces:
        level, rate = np.full_like(ratios, values[0]), np.zeros_like(ratios)
        a, b, c = (
            np.ones_like(ratios),
            np.zeros_like(ratios),
            np.full_like(ratios, 1e6 / interval**2),
        )
        steps = zip(np.diff(times), values[1:_MOST_POINTS], strict=False)
        for number, (dt, value) in enumerate(steps):
            a = a + dt * (2 * b + dt * c) + ratios * dt**3 / 3
            b, c = b + dt * c + ratios * dt**2 / 2, c + ratios * dt
            miss, variance = value - level - rate * dt, a + 1
            level, rate = level + rate * dt + a * miss / variance, rate + b * miss / variance
            a, b, c = a / variance, b / variance, c - b * b / variance
            if number:  # the second value only sets the rate
                squares, logs, count = (
                    squares + miss**2 / variance,
                    logs + np.log(variance),
                    count + 1,
                )
    best = np.argmin(count * np.log(np.maximum(squares, 1e-300)) + logs)
    noise = max(math.sqrt(squares[best] / count), 1e-6 * max(np.ptp(each) for _, each in pieces))
    return noise, noise * math.sqrt(ratios[best])


def forecast_gains(pieces: Sequence[Array], horizon: int) -> tuple[float, float] | None:
    """The α and β of eq. 19 with the least error at the horizon, each piece counting alike."""
    alpha, beta = np.array(list(itertools.product(_ALPHAS, _BETAS))).T
    scores = np.zeros_like(alpha)
    for values in pieces:
        if len(values) < 5 * horizon or not np.ptp(values):
            continue
        level, trend, squares = np.full_like(alpha, values[0]), np.zeros_like(alpha), 0 * alpha
        for value, later in zip(values[:_MOST_POINTS], values[horizon:], strict=False):
            miss = value - level - trend
            level, trend = level + trend + alpha * miss, trend + alpha * beta * miss
            squares += (later - level - horizon * trend) ** 2
        scores += squares / max(squares.min(), 1e-300)
    best = np.argmin(scores)
    return (float(alpha[best]), float(beta[best])) if scores.any() else None
