"""Finds a loss that came too slowly for the tests of change, or before the flight began.

The trim is the mean torque that the vehicle needs, less what its motion accounts for. A load that
is off centre needs roll or pitch torque, and a twisted arm needs yaw torque. Only a weak rotor
needs both, and as much of the one as of the other. The test widens with the mean's own uncertainty.
"""

import math
from collections.abc import Sequence

import numpy as np

from monitor.checks.constants import WARM_UP
from monitor.checks.rotors.model import AirframeModel
from monitor.checks.rotors.motors import Motors
from monitor.checks.rotors.regressors import DRAG, FLAPPING
from monitor.core.blocks import blend, mean_gain
from monitor.core.numerics import Array
from monitor.core.saving import fields

_MEMORY = 10.0  # s over which the trim is averaged
_INITIAL_TIME = 15.0  # s after which the flight's initial trim is fixed
# As shares of its thrust, a healthy vehicle's trim stays this near, in tilt or else in yaw, to:
_FROM_ZERO = 0.11  # no trim at all, on a quad
_FROM_BASELINE = 0.06  # its own baseline
_FROM_INITIAL = 0.09  # the flight's initial trim
_SCATTER_TIME = 16.0  # s: four squared standard errors of a mean, if values 4 s apart are unrelated
_ALIGNED = 0.9  # the cosine of 25°, within which a weak rotor's tilt lies along its arm
_ALIKE = 1.6  # the factor within which its yaw and its tilt agree, despite a healthy trim
_LEAST_LIFT = 0.3  # of the hover thrust; the torques are shares of no less


class TrimTest:
    """Each array holds the roll, pitch and yaw torques over the lift, at positions 1 to 3."""

    saved = fields(
        "mean", "scatter", "flapping", "initial_flapping", opening="initial", seen_for="elapsed"
    )

    def __init__(self, baseline: Sequence[float], motors: Motors) -> None:
        self.motors, self.baseline = motors, np.array(baseline, dtype=float)
        self.mean, self.initial, self.reference = np.zeros(4), np.zeros(4), np.zeros(4)
        self.reset()

    def reset(self) -> None:
        self.elapsed = 0.0
        self.scatter = 0.0  # the variance of the tilting torques about their mean
        # The mean torque that this airspeed brings on most aircraft, which the fit may not know.
        self.flapping = self.initial_flapping = 0.0
        self.rotor, self.share = -1, 0.0  # the weak one, and the share of all thrust that it lacks

    def update(self, dt: float, model: AirframeModel, losses: Array) -> None:
        residual, square = model.medium, 0.0
        lift = max(residual.delivered(0, losses), _LEAST_LIFT)
        self.elapsed += dt
        gain = mean_gain(dt, self.elapsed, _MEMORY)
        self.flapping = blend(self.flapping, FLAPPING * residual.regressors[DRAG], gain)
        for axis in range(1, 4):
            deviation = model.trim(axis, residual) / lift - self.mean[axis]
            square += 0.5 * deviation * deviation if axis < 3 else 0.0
            self.mean[axis] += gain * deviation
            if self.elapsed < _INITIAL_TIME:
                self.initial[axis], self.initial_flapping = self.mean[axis], self.flapping
        self.scatter = (1.0 - gain) * (self.scatter + gain * square)

    def find_weak_rotor(self) -> bool:
        """If there is one, it sets `rotor` and `share`."""
        if self.elapsed < WARM_UP:
            return False
        motors = self.motors
        has_baseline = len(self.baseline) == motors.count
        for axis in range(1, 4):
            torque = total = 0.0
            for i in range(motors.count if has_baseline else 0):
                torque += self.baseline[i] * motors.effectiveness_matrix[i, axis]
                total += self.baseline[i]
            self.reference[axis] = torque / total if has_baseline else 0.0
        # More rotors average out each other's differences.
        from_zero = _FROM_ZERO * math.sqrt(4.0 / motors.count)
        from_reference = _FROM_BASELINE if has_baseline else from_zero
        error = math.sqrt(self.scatter * _SCATTER_TIME / min(self.elapsed, _MEMORY))
        error = math.hypot(error, self.flapping)
        if self._departs_from(self.reference, math.hypot(from_reference, error)):
            return True
        error = math.hypot(error, self.initial_flapping)
        return self._departs_from(self.initial, math.hypot(_FROM_INITIAL, error))

    def _departs_from(self, reference: Array, least_share: float) -> bool:
        matrix, mean = self.motors.effectiveness_matrix, self.mean
        roll, pitch, yaw = mean[1] - reference[1], mean[2] - reference[2], mean[3] - reference[3]
        self.rotor, most = -1, _ALIGNED * math.hypot(roll, pitch)
        for i in range(self.motors.count):
            tilt, spin = roll * matrix[i, 1] + pitch * matrix[i, 2], yaw * matrix[i, 3]
            is_alike = tilt / _ALIKE < spin < _ALIKE * tilt
            if tilt > most and is_alike and min(tilt, spin) > least_share:
                self.rotor, self.share, most = i, tilt, tilt
        return self.rotor >= 0
