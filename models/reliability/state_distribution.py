"""The distribution of the state when a fault occurs, and its probability in an ellipsoid."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import minimize_scalar

from .ellipsoids import Ellipsoid
from .laplace_inversion import Complex, invert_laplace
from .linear_system import LinearSystem
from .validation import Array

_MIN_TAIL_PROBABILITY = 1e-9  # the least that Laplace inversion resolves


@dataclass(frozen=True, eq=False)
class Moments:
    """A state's mean and covariance. By `kind`, it is Gaussian or of unknown distribution."""

    kind: Literal["gaussian", "moments"]
    mean: Array
    covariance: Array

    def within(self, region: Ellipsoid) -> float:
        """The probability that the state is in `region` (eq. 24 of Domínguez-García et al.).

        With moments alone it is Chebyshev's lower bound, 1 − E|u|², in coordinates u where the
        region is the unit ball.
        """
        whitening = np.linalg.inv(region.root)
        variances, axes = np.linalg.eigh(whitening @ self.covariance @ whitening.T)
        variances = np.maximum(variances, 0)
        squared_means = (axes.T @ whitening @ (self.mean - region.centre)) ** 2
        if self.kind == "moments":
            return max(1 - float(variances.sum() + squared_means.sum()), 0.0)
        return _gaussian_in_unit_ball(variances, squared_means)


def state_covariance(
    system: LinearSystem, input_covariance: Array, correlation_time: float
) -> Array:
    """The steady-state covariance under a first-order Gauss-Markov input.

    The input's autocovariance is `input_covariance`·exp(−|t| / `correlation_time`). An infinite
    correlation time gives the paper's quasi-static input.
    """
    shifted = system.A - np.eye(system.order) / correlation_time
    cross = -np.linalg.solve(shifted, system.B @ input_covariance) @ system.B.T
    return system.balance(cross + cross.T)


def _gaussian_in_unit_ball(variances: Array, squared_means: Array) -> float:
    """P(|x|² ≤ 1) for independent normal x_i with these `variances` and `squared_means`.

    This is the generalised χ² distribution function, found by inverting its Laplace transform.
    """
    if variances.max() < 1e-24:
        return float(squared_means.sum() <= 1)

    def log_transform(s: Complex) -> Complex:
        """log E[exp(−s·|x|²)]."""
        denominators = 1 + 2 * s[:, None] * variances
        return np.asarray(
            -(np.log(denominators) / 2 + s[:, None] * squared_means / denominators).sum(axis=1)
        )

    def log_chernoff(s: float) -> float:
        return s + float(log_transform(np.array([s], dtype=complex))[0].real)

    # In tails too small for the inversion, the Chernoff bound keeps the result a lower bound.
    max_exponent = 0.5 / variances.max()
    log_upper_tail = minimize_scalar(
        lambda fraction: log_chernoff(-fraction * max_exponent), bounds=(0, 1)
    ).fun
    if log_upper_tail < math.log(_MIN_TAIL_PROBABILITY):
        return -math.expm1(log_upper_tail)
    log_lower_tail = minimize_scalar(
        lambda power: log_chernoff(math.exp(power)), bounds=(-5, 60)
    ).fun
    if log_lower_tail < math.log(_MIN_TAIL_PROBABILITY):
        return 0.0
    std = math.sqrt(2 * (variances**2).sum() + 4 * variances @ squared_means)
    terms = int(np.clip(6 / std, 200, 200_000))
    probability = invert_laplace(
        lambda s: (np.exp(log_transform(s)) / s)[:, None], np.ones(1), terms
    )
    return float(np.clip(probability[0, 0], 0, 1))
