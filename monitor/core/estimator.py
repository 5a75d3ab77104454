"""Feeds an EKF engine with real readings: some missing, some wild, some wrapping at ±π."""

import math
from typing import NamedTuple

import numpy as np

from monitor.config.settings import Stream
from monitor.core.ekf import Ekf
from monitor.core.numerics import Array, Flags, Row, Rows, difference, float_fields, usable, wrap
from monitor.core.plant import Model

# No reading counts as more exact than this, beside its prediction and outright, so that the
# covariance stays positive definite in floating point even when the sensors have no noise.
_LEAST_RELATIVE_NOISE = 1e-9
_LEAST_NOISE = 1e-24
# How far the prediction is distrusted, in innovation variances, once a step is believed.
_STEP_DOUBT = 100.0
_MISFIT_GAIN = 0.25
_MOST_SUBSTEPS = 100

_TRUST, _REJECT, _JUMP = range(3)

# Per output: its last accepted value and time, its outliers in a row, and the recent mean square
# of its normalised innovation, which is 1 for a filter that fits.
_SENSOR = np.dtype(float_fields("value", "heard", "strikes", "misfit"))


class Estimator(NamedTuple):
    ekf: Ekf
    u: Array
    sensors: Rows
    residual: Array
    floored_R: Array
    R: Array
    x0: Array
    P0: Array
    u0: Array
    state_angles: Flags
    output_angles: Flags
    max_step: float
    gate: float
    confirm: int

    def restart(self) -> None:
        x, P = self.ekf.x, self.ekf.P
        for i in range(len(x)):
            x[i] = self.x0[i]
            for j in range(len(x)):
                P[i, j] = self.P0[i, j]
        for i in range(len(self.u)):
            self.u[i] = self.u0[i]
        for i in range(len(self.sensors)):
            sensor = self.sensors[i]
            sensor["value"], sensor["heard"] = np.nan, -np.inf
            sensor["strikes"], sensor["misfit"] = 0.0, 1.0

    def advance(self, dt: float) -> None:
        # The margin keeps ordinary jitter from doubling the steps.
        steps = int(min(dt / self.max_step + 0.75, _MOST_SUBSTEPS)) if dt > self.max_step else 1
        for _ in range(steps):
            self.ekf.predict(self.u, dt / steps)

    def absorb(self, t: float, readings: Array) -> int:
        """Correct the state with one sample's outputs; returns how many were gated."""
        ekf = self.ekf
        gated = accepted = 0
        observed = False
        for i in range(len(readings)):
            self.residual[i] = np.nan
            if not usable(readings[i]):
                continue
            if not observed:
                ekf.observe()
                observed = True
            sensor, is_angle = self.sensors[i], self.output_angles[i]
            miss = difference(readings[i], ekf.expected[i], is_angle)
            moved = difference(readings[i], sensor["value"], is_angle)
            variance = ekf.expected_variance[i] + max(self.R[i, i], _LEAST_NOISE)
            verdict = _screen(sensor, miss, moved, variance, self.gate, self.confirm)
            if verdict == _REJECT:
                gated += 1
                continue
            if verdict == _JUMP:
                _jump(ekf.x, ekf.P, ekf.H[i], miss, _STEP_DOUBT * variance)
                ekf.observe()
            sensor["value"], sensor["heard"] = readings[i], t
            self.residual[i] = 0.0
            accepted += 1

        if accepted:
            # A second pass, because a jump changes what every output expects.
            for i in range(len(readings)):
                if self.residual[i] == 0.0:
                    is_angle = self.output_angles[i]
                    self.residual[i] = difference(readings[i], ekf.expected[i], is_angle)
                    least = _LEAST_RELATIVE_NOISE * ekf.expected_variance[i]
                    self.floored_R[i, i] = max(self.R[i, i], least, _LEAST_NOISE)
            ekf.correct(self.residual, self.floored_R)
        for i in range(len(ekf.x)):
            if self.state_angles[i]:
                ekf.x[i] = wrap(ekf.x[i])
        return gated

    def diverged(self) -> bool:
        x, P = self.ekf.x, self.ekf.P
        sound = True
        for i in range(len(x)):
            sound = sound and usable(x[i]) and usable(P[i, i]) and P[i, i] > 0.0
        return not sound


def _screen(
    sensor: Row, miss: float, moved: float, variance: float, gate: float, confirm: int
) -> int:
    """Judge a reading that missed its prediction by `miss` and left the last one by `moved`."""
    surprise = miss * miss / variance
    verdict = _TRUST
    # The gate widens with the recent misfit, or a fault that the model lacks would blind it.
    if surprise > gate * gate * max(sensor["misfit"], 1.0):
        sensor["strikes"] += 1.0
        if math.isnan(moved):  # the first reading: there is nothing to doubt it by
            sensor["strikes"] = 0.0
            return _JUMP
        # If the sensor stayed where it was, it is the prediction that went wild.
        if sensor["strikes"] < confirm and abs(moved) > 0.5 * abs(miss):
            return _REJECT
        verdict = _JUMP
        # Enough to let the next such miss through, and soon forgotten.
        surprise = 2.0 * surprise / (gate * gate * _MISFIT_GAIN)
    sensor["strikes"] = 0.0
    sensor["misfit"] += _MISFIT_GAIN * (min(surprise, 1e12) - sensor["misfit"])
    return verdict


def _jump(x: Array, P: Array, h: Array, miss: float, doubt: float) -> None:
    """Move the states that a sensor reads onto its reading, and leave their rates alone."""
    total = 0.0
    for i in range(len(x)):
        total += P[i, i] * h[i] * h[i]
    if total > 0.0:
        for i in range(len(x)):
            share = P[i, i] * h[i] / total
            x[i] += share * miss
            P[i, i] += share * share * doubt


def make_estimator(ekf: Ekf, model: Model, stream: Stream) -> Estimator:
    outputs = len(model.outputs)
    return Estimator(
        ekf=ekf,
        u=model.u0.copy(),
        sensors=np.zeros(outputs, _SENSOR),
        residual=np.zeros(outputs),
        floored_R=model.R.copy(),
        R=model.R,
        x0=model.x0,
        P0=model.P0,
        u0=model.u0,
        state_angles=model.state_angles,
        output_angles=model.output_angles,
        max_step=model.max_step,
        gate=stream.gate,
        confirm=stream.confirm,
    )
