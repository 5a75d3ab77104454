"""Inverts Laplace transforms by a Fourier series with Euler's summation (Abate and Whitt)."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from .checks import Array

Complex = NDArray[np.complex128]

# Aliasing is e^-26 of the function, and rounding is magnified by e^13: about 1e-10 in all.
_DAMPING = 26.0
_TAPER = 100


def invert(transform: Callable[[Complex], Complex], times: Array, terms: int) -> Array:
    """f at `times`, which lie within a factor of 2. `transform` maps (k,) values of s to (k, m)."""
    period = 2 * float(times.max())
    s = (_DAMPING + 2j * math.pi * np.arange(terms + _TAPER, dtype=np.complex128)) / period
    weights = np.concatenate(([0.5], np.ones(terms - 1), bdtrc(np.arange(_TAPER), _TAPER, 0.5)))
    series = (np.exp(np.outer(times, s)) * weights) @ transform(s)
    return np.asarray(series.real * 2 / period)
