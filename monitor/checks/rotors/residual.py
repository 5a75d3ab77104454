"""The residual of the lift and torques on one time scale, and the GLR test for a weak rotor.

The residual r is the lift and the three torques that the rotors should deliver, less those that the
airframe's model says the motion needs. All are shares of the hover thrust. If a rotor with the
commanded thrust T and the column b of the control effectiveness matrix loses a share λ, then

    r = λ s + e,    with the fault signature s = T b and the noise e ~ N(0, W⁻¹), W diagonal.

The generalised likelihood ratio (GLR) test puts in the most likely λ, by weighted least squares:

    λ = sᵀW r / sᵀW s,    var λ = 1 / sᵀW s,    2 ln(likelihood ratio) = λ² / var λ
"""

import math

import numpy as np

from monitor.checks.rotors.regressors import REGRESSORS
from monitor.core.blocks import blend
from monitor.core.numerics import Array
from monitor.core.saving import fields

_PRIOR_STD = 0.02  # of the hover thrust: the residual's noise, before any has been measured
_LEAST_STD = 0.004  # of the hover thrust, since a calm minute says little of the next gust
_MODEL_ERROR = 0.06  # of a residual, from errors in the thrust curve and the rotors' positions
_YAW_MODEL_ERROR = 0.25  # of a residual
_OUTLIER_CHI_SQUARE = 3.0  # the mean of χ² with three degrees of freedom
_LOAD_REACH = 0.4  # of an arm from the centre; a load hangs within the landing gear
_LEAST_INFORMATION = 1e-6


class Residual:
    """Its arrays of four are for the lift, and the roll, pitch and yaw torques."""

    saved = fields(
        "thrusts", "precision", terms="regressors", noise="noise_variance", surplus="values"
    )

    def __init__(self, time_constant: float, effectiveness_matrix: Array) -> None:
        """The matrix is (rotors, 4), with rows of 0 for rotors that the vehicle lacks."""
        self.time_constant, self.effectiveness_matrix = time_constant, effectiveness_matrix
        # Both sides of the model go through the same low-pass filter.
        self.thrusts, self.regressors = np.zeros(len(effectiveness_matrix)), np.zeros(REGRESSORS)
        self.values, self.noise_variance = np.zeros(4), np.zeros(4)
        self.precision, self.signature = np.zeros(4), np.zeros(4)  # the diagonal of W, and s
        self.weights = np.zeros(4)  # W, as the last test used it
        self.noise_shares = np.ones(4)  # of the variance, as opposed to the fit's share
        # These are the results of `test`.
        self.loss = self.std = self.score = self.robust_score = self.chi_square = 0.0
        self.reset()

    def reset(self) -> None:
        for axis in range(4):
            self.noise_variance[axis] = _PRIOR_STD * _PRIOR_STD

    def filter(self, thrusts: Array, regressors: Array, hover: float, gain: float) -> None:
        for i in range(len(thrusts)):
            self.thrusts[i] = blend(self.thrusts[i], thrusts[i] / hover, gain)
        for i in range(len(regressors)):
            self.regressors[i] = blend(self.regressors[i], regressors[i], gain)

    def delivered(self, axis: int, losses: Array) -> float:
        """The lift or a torque that the rotors give, if they have these losses."""
        total = 0.0
        for i in range(len(self.thrusts)):
            total += self.effectiveness_matrix[i, axis] * self.thrusts[i] * (1.0 - losses[i])
        return total

    def lost_thrust(self, losses: Array) -> float:
        total = 0.0
        for i in range(len(self.thrusts)):
            total += losses[i] * self.thrusts[i]
        return total

    def update_precision(self, fit_variances: Array, noise_factors: Array, losses: Array) -> None:
        """Each axis's variance sums its noise, its fit's variance and the model's error."""
        lost, torque_squared = self.lost_thrust(losses), 0.0
        for axis in range(1, 4):
            torque_squared += self.values[axis] * self.values[axis]
        for axis in range(4):
            error = _YAW_MODEL_ERROR if axis == 3 else _MODEL_ERROR
            variance = noise_factors[axis] * self.noise_variance[axis] + fit_variances[axis]
            variance += _LEAST_STD * _LEAST_STD
            self.noise_shares[axis] = 1.0 - fit_variances[axis] / variance
            variance += error * error * (0.5 * torque_squared + lost * lost)
            self.precision[axis] = 1.0 / variance

    def test(self, first: int, second: int) -> None:
        """The GLR test for a further loss of one rotor, or of two alike if `second` is not -1.

        `chi_square` is what the loss leaves unexplained, with three degrees of freedom. Where it is
        above that, `std` is scaled up to match. `score` is the loss over its `std`.

        A gust, a shifted load or a sagging battery upsets only one of lift, tilt and yaw. So
        `robust_score` is the least score that is left without one of the three.
        """
        correlation = information = energy = 0.0
        for axis in range(3, -1, -1):
            part = self.effectiveness_matrix[first, axis] * self.thrusts[first]
            if second >= 0:
                part += self.effectiveness_matrix[second, axis] * self.thrusts[second]
            weight = self.precision[axis]
            if axis == 0 and second < 0:
                weight = self._lift_weight(part, correlation, max(information, _LEAST_INFORMATION))
            self.signature[axis], self.weights[axis] = part, weight
            correlation += part * weight * self.values[axis]
            information += part * weight * part
            energy += self.values[axis] * weight * self.values[axis]
        information = max(information, _LEAST_INFORMATION)
        self.loss = correlation / information
        self.chi_square = energy - correlation * correlation / information
        self.std = math.sqrt(max(self.chi_square / 3.0, 1.0) / information)
        self.score = self.loss / self.std
        self.robust_score = min(
            self._score_without(0, 0), self._score_without(1, 2), self._score_without(3, 3)
        )

    def load_chi_square(self) -> float:
        """What a load that has been picked up leaves unexplained. It needs lift and tilt alone."""
        lift, tilt = self.values[0], math.hypot(self.values[1], self.values[2])
        excess = max(tilt - _LOAD_REACH * lift, 0.0)
        variance = 2.0 / (self.precision[1] + self.precision[2])
        variance += _LOAD_REACH * _LOAD_REACH / self.precision[0]
        return float(
            excess * excess / variance + self.values[3] * self.values[3] * self.precision[3]
        )

    def subtract_loss(self, rotor: int, loss: float) -> None:
        """Take a further loss of one rotor as known, and so out of the residual."""
        for axis in range(4):
            self.values[axis] -= loss * self.effectiveness_matrix[rotor, axis] * self.thrusts[rotor]

    def _lift_weight(self, signature: float, correlation: float, information: float) -> float:
        """Speed and loads ask for more lift than any model expects, which is no evidence for or
        against one rotor. So lift far beyond what the torques' loss explains is an outlier.
        """
        excess = max(self.values[0] - signature * max(correlation, 0.0) / information, 0.0)
        variance = excess * excess / _OUTLIER_CHI_SQUARE - signature * signature / information
        return float(1.0 / max(variance, 1.0 / self.precision[0]))

    def _score_without(self, first_axis: int, last_axis: int) -> float:
        correlation = information = 0.0
        for axis in range(4):
            if not first_axis <= axis <= last_axis:
                weighted = self.signature[axis] * self.weights[axis]
                correlation += weighted * self.values[axis]
                information += weighted * self.signature[axis]
        return correlation / math.sqrt(max(information, _LEAST_INFORMATION))
