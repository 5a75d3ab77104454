"""Numerical inversion of Laplace transforms, by a Fourier series with Euler summation.

See Abate and Whitt, "Numerical inversion of Laplace transforms of probability distributions", ORSA
Journal on Computing 7(1), 1995.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from .validation import Array

Complex = NDArray[np.complex128]

# Dimensionless. The aliasing error is e^-26 of the function, and rounding is magnified by e^13,
# which gives an error of about 1e-10 in all.
_DAMPING = 26.0
_EULER_TERMS = 100  # further terms, with the binomial weights of Euler summation


def invert_laplace(transform: Callable[[Complex], Complex], times: Array, terms: int) -> Array:
    """f at `times`, which must lie within a factor of 2 of one another.

    `transform` maps values of s, shaped (k,), to f's transform there, shaped (k, m).
    """
    period = 2 * float(times.max())
    s = (_DAMPING + 2j * math.pi * np.arange(terms + _EULER_TERMS, dtype=np.complex128)) / period
    weights = np.concatenate(
        ([0.5], np.ones(terms - 1), bdtrc(np.arange(_EULER_TERMS), _EULER_TERMS, 0.5))
    )
    series = (np.exp(np.outer(times, s)) * weights) @ transform(s)
    return np.asarray(series.real * 2 / period)
