"""The balance of lift and torques on one time scale, and the likelihood test of a weak rotor.

What the rotors are believed to deliver, less what the motion needs, is the surplus. A rotor that
loses a share of its thrust adds that share of its own lift and torques to it: its signature.
"""

import math

import numpy as np

from monitor.checks.motors import Motors
from monitor.checks.rotors.terms import TERMS
from monitor.core.numerics import Array

# These are shares of the hover thrust: the surplus's spread before any is learnt, and the least
# that is believed, since a calm minute says little of the next gust.
_FIRST_SPREAD, _LEAST_SPREAD = 0.02, 0.004
# A thrust curve and a rotor's place are right to about this share of a surplus, and yaw to less.
_MODEL_ERROR, _YAW_ERROR = 0.06, 0.25


class Balance:
    saved = ("thrusts", "terms", "noise", "surplus", "precision")

    def __init__(self, seconds: float, motors: Motors) -> None:
        self.seconds, self.motors = seconds, motors
        self.thrusts = np.zeros(len(motors.commands))  # commanded, as shares of the hover thrust
        self.terms = np.zeros(TERMS)
        self.surplus, self.noise, self.precision = np.zeros(4), np.zeros(4), np.zeros(4)
        self.signature = np.zeros(4)
        # These are the results of `test`.
        self.loss = self.std = self.score = self.support = self.misfit = 0.0
        self.forget()

    def forget(self) -> None:
        for axis in range(4):
            self.noise[axis] = _FIRST_SPREAD * _FIRST_SPREAD

    def smooth(self, thrusts: Array, terms: Array, hover: float, gain: float) -> None:
        for i in range(self.motors.count):
            self.thrusts[i] += gain * (thrusts[i] / hover - self.thrusts[i])
        for i in range(len(terms)):
            self.terms[i] += gain * (terms[i] - self.terms[i])

    def delivered(self, axis: int, losses: Array) -> float:
        total = 0.0
        for i in range(self.motors.count):
            total += self.motors.mixer[i, axis] * self.thrusts[i] * (1.0 - losses[i])
        return total

    def weigh(self, doubts: Array, youth: float, roughness: Array, losses: Array) -> None:
        """Set each axis's precision, from its learnt noise and the variance of its fit."""
        size = lost = 0.0
        for axis in range(1, 4):
            size += self.surplus[axis] * self.surplus[axis]
        for i in range(self.motors.count):
            lost += losses[i] * self.thrusts[i]
        for axis in range(4):
            error = _YAW_ERROR if axis == 3 else _MODEL_ERROR
            variance = youth * max(roughness[axis], 1.0) * self.noise[axis] + doubts[axis]
            variance += _LEAST_SPREAD * _LEAST_SPREAD + error * error * (0.5 * size + lost * lost)
            self.precision[axis] = 1.0 / variance

    def test(self, first: int, second: int) -> None:
        """Fit a further loss of one rotor, or the same loss of two if `second` is not negative.

        `score` is the loss in standard deviations, less for a poor fit. A gust, a shifted load or
        a sagging battery upsets one of lift, tilt and yaw, so `support` leaves out the strongest.
        """
        mixer = self.motors.mixer
        fitted = information = energy = 0.0
        for axis in range(4):
            part = mixer[first, axis] * self.thrusts[first]
            if second >= 0:
                part += mixer[second, axis] * self.thrusts[second]
            self.signature[axis] = part
            fitted += part * self.precision[axis] * self.surplus[axis]
            information += part * self.precision[axis] * part
            energy += self.surplus[axis] * self.precision[axis] * self.surplus[axis]
        information = max(information, 1e-6)
        self.loss, self.misfit = fitted / information, energy - fitted * fitted / information
        self.std = math.sqrt(max(self.misfit / 3.0, 1.0) / information)
        self.score = self.loss / self.std
        self.support = min(self._without(0, 0), self._without(1, 2), self._without(3, 3))

    def _without(self, low: int, high: int) -> float:
        fitted = information = 0.0
        for axis in range(4):
            if not low <= axis <= high:
                weighted = self.signature[axis] * self.precision[axis]
                fitted += weighted * self.surplus[axis]
                information += weighted * self.signature[axis]
        return fitted / math.sqrt(max(information, 1e-6))

    def take_out(self, rotor: int, loss: float) -> None:
        """Keep the surplus true to a further loss of a rotor."""
        for axis in range(4):
            self.surplus[axis] -= loss * self.motors.mixer[rotor, axis] * self.thrusts[rotor]
