"""An airframe's model, identified in flight, and the residual that it leaves on three time scales.

For the lift and each torque, Σ bᵢ (1 − λᵢ) Tᵢ = φᵀθ + e: what the rotors deliver is a linear
function of the motion. The model is updated with a delay, and not while a fault is suspected, so
that it cannot absorb the fault.
"""

import math

import numpy as np

from monitor.checks.airframe import Airframe
from monitor.checks.constants import MEMORY
from monitor.checks.rotors.least_squares import RecursiveLeastSquares
from monitor.checks.rotors.motors import Motors
from monitor.checks.rotors.regressors import DRAG_X, DRAG_Y, REGRESSORS, Regressors, priors
from monitor.checks.rotors.residual import Residual
from monitor.core.blocks import blend, exponential_gain, low_pass_gain, mean_gain
from monitor.core.numerics import Array
from monitor.core.saving import fields

_TIME_SCALES = (0.25, 1.0, 2.5)  # times the setting `rotors.smoothing`
_UPDATE_DELAY = 3.0  # s, in which the tests can call a change a fault
_UPDATE_PERIOD = 0.19  # s between the observations that are kept for an update
_QUEUE_LENGTH = 20  # observations, which is enough for that delay
_PRIOR_WEIGHT = 1.0  # s of flight that the prior variance counts as
_TURBULENCE_TIME = 2.0  # s; the time constant of the measure of rough air
_MOST_TURBULENCE = 9.0  # times the usual variance, for one step
# A variance from few independent values is often too small. As in Student's t distribution, it is
# raised by this number over the count of time constants that it was measured for.
_SMALL_SAMPLE_ALLOWANCE = 5.0
# The commands between two readings are unseen, which doubles the variance at this interval.
_UNSEEN_PERIOD = 1.0  # s
# The wake of the front rotors unloads those behind, which no linear model has. This is its standard
# deviation on each axis, as a share of the flapping torque that a change of airspeed brings.
_WAKE_SHARE = 0.3
# A row of the queue holds the regressors, the four delivered values, and then the four squared
# residuals of each time scale. These are where the last two parts begin.
_DELIVERED = REGRESSORS
_SQUARES = REGRESSORS + 4


class AirframeModel:
    saved = fields(
        *("fits", "hover", "oldest", "usual_drag_x", "usual_drag_y"),
        balances="residuals",
        learnt_for="fitted_for",
        smoothed_for="filtered_for",
        roughness="turbulence",
        lessons="queue",
        lesson_times="queue_times",
        waiting="queued",
        noted_at="queued_at",
    )

    def __init__(self, airframe: Airframe, smoothing: float, motors: Motors) -> None:
        self.motors = motors
        self.fits = [RecursiveLeastSquares(prior) for prior in priors(airframe)]
        self.residuals = [
            Residual(smoothing * each, motors.effectiveness_matrix) for each in _TIME_SCALES
        ]
        self.fast, self.medium, self.slow = self.residuals
        self.turbulence = np.ones(4)  # the fast residual's recent variance, over its usual one
        self.fit_variances, self.noise_factors = np.zeros(4), np.zeros(4)
        self.regressors = np.zeros(REGRESSORS)
        self.queue = np.zeros((_QUEUE_LENGTH, _SQUARES + 4 * len(_TIME_SCALES)))  # a ring buffer
        self.queue_times = np.zeros(_QUEUE_LENGTH)
        self.oldest, self.queued_at = 0, -math.inf
        self.reset()

    def reset(self) -> None:
        self.hover = math.nan  # the total command at the start, which is the unit of all else
        self.fitted_for = 0.0  # s
        self.usual_drag_x = self.usual_drag_y = 0.0  # g
        self.interrupt()
        for fit in self.fits:
            fit.reset()
        for residual in self.residuals:
            residual.reset()

    def interrupt(self) -> None:
        self.filtered_for, self.queued = 0.0, 0

    def step(self, dt: float, regressors: Regressors, losses: Array) -> None:
        """Bring each time scale's residual and its precision up to date."""
        count = self.motors.count
        if math.isnan(self.hover):
            self.hover = 0.0
            for i in range(count):
                self.hover += regressors.thrusts[i] * (1.0 - losses[i])
        self.filtered_for += dt
        for residual in self.residuals:
            gain = max(exponential_gain(dt, residual.time_constant), dt / self.filtered_for)
            residual.filter(regressors.thrusts[:count], regressors.values, self.hover, gain)
        self.update_residuals(losses)
        gain = low_pass_gain(dt, _TURBULENCE_TIME)
        for axis in range(4):
            high_pass = self.fast.values[axis] - self.medium.values[axis]
            ratio = min(high_pass * high_pass / self.fast.noise_variance[axis], _MOST_TURBULENCE)
            self.turbulence[axis] = blend(self.turbulence[axis], ratio, gain)

    def update_residuals(self, losses: Array) -> None:
        period, flapping = self.motors.period, self._flapping()
        for residual in self.residuals:
            # A filter that has only just started is as noisy as a faster one.
            factor = max(residual.time_constant / self.filtered_for, 1.0)
            count = (self.fitted_for + _PRIOR_WEIGHT) / (residual.time_constant + 2.0 * period)
            factor *= 1.0 + _SMALL_SAMPLE_ALLOWANCE / count
            factor *= 1.0 + (period / _UNSEEN_PERIOD) * (period / _UNSEEN_PERIOD)
            forward = residual.regressors[DRAG_X] - self.usual_drag_x
            sideways = residual.regressors[DRAG_Y] - self.usual_drag_y
            wake = _WAKE_SHARE * flapping * math.hypot(forward, sideways)
            for axis in range(4):
                fit = self.fits[axis]
                needed = fit.predict(residual.regressors)
                residual.values[axis] = residual.delivered(axis, losses) - needed
                self.fit_variances[axis] = (
                    fit.prediction_variance(residual.regressors) + wake * wake
                )
                self.noise_factors[axis] = factor * max(self.turbulence[axis], 1.0)
            residual.update_precision(self.fit_variances, self.noise_factors, losses)

    def _flapping(self) -> float:
        """The tilting torque for a drag of 1 g: roll's and pitch's, weighted by precision."""
        roll, pitch = self.fits[1], self.fits[2]
        share = roll.covariance[3, 3] / (roll.covariance[3, 3] + pitch.covariance[2, 2])
        return abs(blend(-roll.parameters[3], pitch.parameters[2], share))

    def trim(self, axis: int, residual: Residual) -> float:
        """What the axis needs now, beyond what the motion accounts for."""
        return float(self.fits[axis].parameters[0] + residual.values[axis])

    def restart_from(self, source: Residual) -> None:
        """After a change, the slower filters and the queue hold what is no longer so."""
        self.queued = 0
        for residual in self.residuals:
            if residual.time_constant > source.time_constant:
                residual.filter(source.thrusts[: self.motors.count], source.regressors, 1.0, 1.0)

    def explain_by_trim(self, losses: Array) -> None:
        """Move each axis's trim, so that with these losses the slow residual is 0."""
        for axis in range(4):
            fit = self.fits[axis]
            fit.parameters[0] += self.slow.delivered(axis, losses) - fit.predict(
                self.slow.regressors
            )
        self.queued = 0
        self.update_residuals(losses)

    def enqueue(self, t: float, losses: Array) -> None:
        """Keep the present observation for a delayed update."""
        if 0.0 <= t - self.queued_at < _UPDATE_PERIOD or self.queued == _QUEUE_LENGTH:
            return
        row = (self.oldest + self.queued) % _QUEUE_LENGTH
        self.queue_times[row] = self.queued_at = t
        self.queued += 1
        for i in range(_DELIVERED):
            self.queue[row, i] = self.medium.regressors[i]
        for axis in range(4):
            self.queue[row, _DELIVERED + axis] = self.medium.delivered(axis, losses)
            for scale in range(3):
                residual = self.residuals[scale]
                # An early residual is mostly the fit's own error, which is no noise.
                share, value = residual.noise_shares[axis], residual.values[axis]
                self.queue[row, _SQUARES + 4 * scale + axis] = share * value * value

    def update_fits(self, t: float, is_suspect: bool) -> None:
        """Fit the observations that are old enough, or drop them while a fault is suspected."""
        delay = min(_UPDATE_DELAY, 0.5 * self.fitted_for)
        while self.queued and not 0.0 <= t - self.queue_times[self.oldest] < delay:
            if not is_suspect:
                self._fit(self.oldest, max(_UPDATE_PERIOD, self.motors.period))
            self.oldest, self.queued = (self.oldest + 1) % _QUEUE_LENGTH, self.queued - 1

    def _fit(self, row: int, dt: float) -> None:
        self.fitted_for += dt
        gain = mean_gain(dt, self.fitted_for + _PRIOR_WEIGHT, MEMORY)
        # Filtered noise is correlated over two time constants. This many observations share it.
        overlap = max(2.0 * self.medium.time_constant / dt, 1.0)
        for i in range(_DELIVERED):
            self.regressors[i] = self.queue[row, i]
        drag_gain = mean_gain(dt, self.fitted_for, MEMORY)
        self.usual_drag_x = blend(self.usual_drag_x, self.regressors[DRAG_X], drag_gain)
        self.usual_drag_y = blend(self.usual_drag_y, self.regressors[DRAG_Y], drag_gain)
        for axis in range(4):
            for scale in range(3):
                noise = self.residuals[scale].noise_variance
                square = self.queue[row, _SQUARES + 4 * scale + axis]
                noise[axis] = blend(noise[axis], square + 1e-8, gain)
            variance = overlap * (self.medium.noise_variance[axis] + 1e-5)
            self.fits[axis].update(
                self.regressors, self.queue[row, _DELIVERED + axis], variance, dt
            )
