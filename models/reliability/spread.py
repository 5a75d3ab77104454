"""How the state is distributed when a fault strikes, and its chance of being in an ellipsoid."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import minimize_scalar

from .checks import Array
from .ellipsoids import Ellipsoid, LinearSystem
from .laplace import Complex, invert

_SMALLEST_TAIL = 1e-9


@dataclass(frozen=True, eq=False)
class Moments:
    """A state with this mean and covariance: Gaussian, or else of any distribution at all."""

    kind: Literal["gaussian", "moments"]
    mean: Array
    covariance: Array

    def within(self, region: Ellipsoid) -> float:
        """Eq. 24. With moments alone, it is Chebyshev's lower bound."""
        whitening = np.linalg.inv(region.root)
        variances, axes = np.linalg.eigh(whitening @ self.covariance @ whitening.T)
        variances = np.maximum(variances, 0)
        offsets = (axes.T @ whitening @ (self.mean - region.centre)) ** 2
        if self.kind == "moments":
            return max(1 - float(variances.sum() + offsets.sum()), 0.0)
        return _in_unit_ball(variances, offsets)


def state_covariance(system: LinearSystem, inputs: Array, correlation_time: float) -> Array:
    """In the steady state, for an input whose covariance `inputs` fades as exp(−|t| / time).

    An infinite time is the paper's quasi-static input.
    """
    faded = system.A - np.eye(system.order) / correlation_time
    cross = -np.linalg.solve(faded, system.B @ inputs) @ system.B.T
    return system.balance(cross + cross.T)


def _in_unit_ball(variances: Array, offsets: Array) -> float:
    """For independent normal coordinates, with these variances and squared means."""
    if variances.max() < 1e-24:
        return float(offsets.sum() <= 1)

    def log_transform(s: Complex) -> Complex:
        """log E[exp(−s·|x|²)]."""
        widened = 1 + 2 * s[:, None] * variances
        return np.asarray(-(np.log(widened) / 2 + s[:, None] * offsets / widened).sum(axis=1))

    def log_chernoff(s: float) -> float:
        return s + float(log_transform(np.array([s], dtype=complex))[0].real)

    # Past the inversion's accuracy, Chernoff's bound on the tail keeps the result a lower bound.
    steepest = 0.5 / variances.max()
    outside = minimize_scalar(lambda share: log_chernoff(-share * steepest), bounds=(0, 1)).fun
    if outside < math.log(_SMALLEST_TAIL):
        return -math.expm1(outside)
    inside = minimize_scalar(lambda power: log_chernoff(math.exp(power)), bounds=(-5, 60)).fun
    if inside < math.log(_SMALLEST_TAIL):
        return 0.0
    std = math.sqrt(2 * (variances**2).sum() + 4 * variances @ offsets)
    terms = int(np.clip(6 / std, 200, 200_000))
    chance = invert(lambda s: (np.exp(log_transform(s)) / s)[:, None], np.ones(1), terms)
    return float(np.clip(chance[0, 0], 0, 1))
