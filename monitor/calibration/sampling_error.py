"""How far a figure from a finite recording can be trusted."""

import math

import numpy as np

from monitor.core.numerics import Array

_LEAST_DOF = 2.0


def effective_sample_size(values: Array) -> float:
    """The number of independent values that a series is worth: n / (1 + 2·Σρ).

    The autocorrelations ρ are summed up to the first that is not positive. A ramp is worth 3.
    """
    count, deviations = len(values), values - values.mean()
    if not (size := np.abs(deviations).max()) > 0:
        return float(count)
    covariances = np.fft.irfft(np.abs(np.fft.rfft(deviations / size, 2 * count)) ** 2)[:count]
    positive = covariances[: np.argmax(covariances <= 0) or count] / covariances[0]
    return float(count / (2 * positive.sum() - 1))


def student_quantile(sigmas: float, dof: float) -> float:
    """The value that Student's t exceeds as often as a normal variable exceeds `sigmas`.

    It inverts z² ≈ (ν − ½)·ln(1 + t²/ν). From 5 degrees of freedom that is within 10 % at 4 sigmas.
    """
    dof = max(dof, _LEAST_DOF)
    return math.sqrt(dof * math.expm1(sigmas**2 / (dof - 0.5)))
