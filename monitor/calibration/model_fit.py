"""How well a model fits, by its filter's innovations, which should be white and of unit size."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.core.numerics import Array

_LAGS = 20  # readings
# White noise stays within so many standard errors, at every lag of some tens of outputs.
_CHANCE_SIGMAS = 4.5
# Correlation that is significant but under this does no harm.
_HARMLESS_CORRELATION = 0.05


class ModelFit(NamedTuple):
    readings: int
    mean_nis: float  # for each reading
    correlation: float  # the largest autocorrelation in size, of any output at any lag
    not_white: list[str]  # outputs

    def text(self) -> str:
        whiteness = (
            f"those of {', '.join(self.not_white)} are not" if self.not_white else "they are"
        )
        return (
            f"Over {self.readings} readings the innovations have a mean NIS of "
            f"{self.mean_nis:.2f}, where 1 is right, and {whiteness} white: the largest "
            f"autocorrelation is {self.correlation:.2f}."
        )


def model_fit(innovations: Array, outputs: Sequence[str]) -> ModelFit:
    """`innovations` (steps, segments, outputs) are in standard deviations, or NaN."""
    largest, not_white = 0.0, []
    for name, values in zip(outputs, innovations.T, strict=True):
        series = values[np.isfinite(values)]
        if len(series) <= _LAGS or not series.any():
            continue
        # The mean is left in, so that a bias counts as correlation.
        products = [series[lag:] @ series[:-lag] for lag in range(1, _LAGS + 1)]
        correlation = float(np.abs(products).max() / (series @ series))
        largest = max(largest, correlation)
        if correlation > max(_CHANCE_SIGMAS / math.sqrt(len(series)), _HARMLESS_CORRELATION):
            not_white.append(name)
    read = innovations[np.isfinite(innovations)]
    return ModelFit(len(read), float(np.mean(read**2)), largest, not_white)
