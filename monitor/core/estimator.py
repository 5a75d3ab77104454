"""Feeds an EKF with real readings: some missing, some wild, some wrapping at ±π."""

import math

import numpy as np

from monitor.core.ekf import Ekf
from monitor.core.numerics import difference, usable, wrap
from monitor.core.plant import Model
from monitor.core.samples import Sample, Signal
from monitor.core.settings import Stream

# No reading counts as more exact than this, as a share of its prediction's variance and outright,
# so that the covariance stays positive definite even when the sensors have no noise.
_LEAST_RELATIVE_NOISE = 1e-9
_LEAST_NOISE = 1e-24
# How far the prediction is distrusted, in innovation variances, once a step is believed.
_STEP_DOUBT = 100.0
# The weight of each new reading in a sensor's misfit.
_MISFIT_GAIN = 0.25
_MOST_SUBSTEPS = 100.0
# A sensor is erratic from when the first share of its last 50 readings or so were set aside, until
# under the second are. Noise alone puts under one reading in a million outside the default gate.
_ERRATIC_SHARE, _SOUND_SHARE, _SHARE_GAIN = 0.15, 0.05, 0.02


class Sensor:
    """One of the plant's outputs, with the gate that keeps its outliers from the filter."""

    saved = ("accepted", "accepted_at", "strikes", "misfit", "lost_share", "is_erratic")

    def __init__(self, signal: Signal, place: int, model: Model, stream: Stream) -> None:
        self.signal, self.place = signal, place
        self.is_angle, self.noise = bool(model.output_angles[place]), float(model.R[place, place])
        self.gate, self.confirm = stream.gate, stream.confirm
        self.lost_share, self.is_erratic = 0.0, False
        self.taken = self.lost = 0  # readings; those of a step that was believed are not lost
        self.forget()

    def forget(self) -> None:
        self.accepted, self.accepted_at = math.nan, -math.inf  # the last reading that was believed
        self.strikes = 0  # outliers in a row
        self.misfit = 1.0  # the recent mean square of its normalised innovation, 1 if all fits
        self.is_trusted = self.has_jumped = False  # the verdict on the reading in hand

    def judge(self, miss: float, variance: float) -> None:
        """Judge a reading that is `miss` from its prediction, whose variance is `variance`."""
        surprise = miss * miss / variance
        self.is_trusted = True
        # The gate widens with the recent misfit, or a fault that the model lacks would blind it.
        self.has_jumped = surprise > self.gate * self.gate * max(self.misfit, 1.0)
        if self.has_jumped:
            moved = difference(self.signal.value, self.accepted, self.is_angle)
            if math.isnan(moved):  # there is nothing to doubt a first reading by
                return
            self.strikes += 1
            # If the sensor stayed where it was, it is the prediction that went wild.
            if self.strikes < self.confirm and abs(moved) > 0.5 * abs(miss):
                self.is_trusted = False
                return
            # This is enough to let the next such miss through, and is soon forgotten.
            surprise = 2.0 * surprise / (self.gate * self.gate * _MISFIT_GAIN)
        elif self.strikes:
            self._lose(self.strikes)
        self.strikes = 0
        self.misfit += _MISFIT_GAIN * (min(surprise, 1e12) - self.misfit)
        self.taken += 1
        # The first term keeps a long run of sound readings out of the slow subnormal numbers.
        self.lost_share = 1e-30 + (1.0 - _SHARE_GAIN) * self.lost_share
        self.is_erratic = self.is_erratic and self.lost_share > _SOUND_SHARE

    def judge_repeat(self) -> None:
        """A second reading for one time is dropped, which is a loss if the two differ."""
        signal = self.signal
        if usable(signal.value):
            miss = difference(signal.value, signal.latest, self.is_angle)
            if miss * miss > 2.0 * self.gate * self.gate * max(self.noise, _LEAST_NOISE):
                self._lose(1)

    def _lose(self, count: int) -> None:
        self.lost += count
        # One burst is not enough, however long `confirm` lets it be.
        self.lost_share += _SHARE_GAIN * min(count, 2) * (1.0 - self.lost_share)
        self.is_erratic = self.is_erratic or self.lost_share > _ERRATIC_SHARE


class Estimator:
    saved = ("ekf", "inputs_in_force", "sensors", "gated")

    def __init__(self, ekf: Ekf, model: Model, sample: Sample, stream: Stream) -> None:
        self.ekf, self.model = ekf, model
        outputs = sample.claim(model.outputs, True)
        self.sensors = [Sensor(each, place, model, stream) for place, each in enumerate(outputs)]
        self.inputs = sample.claim(model.inputs, True)
        self.inputs_in_force = np.asarray(ekf.u)
        self.angles = np.flatnonzero(model.state_angles).astype(np.intp)
        self.max_step = model.max_step
        self.residual, self.R = np.zeros(len(outputs)), model.R.copy()
        self.gated = 0  # readings that were taken for outliers

    def restart(self) -> None:
        np.copyto(np.asarray(self.ekf.x), self.model.x0)
        np.copyto(np.asarray(self.ekf.P), self.model.P0)
        np.copyto(self.inputs_in_force, self.model.u0)
        for sensor in self.sensors:
            sensor.forget()

    def advance(self, dt: float) -> None:
        """Predict `dt` seconds ahead, in parts if that is longer than the plant's `max_step`."""
        steps = 1
        if dt > self.max_step:  # the margin keeps ordinary jitter from doubling the steps
            steps = int(min(dt / self.max_step + 0.75, _MOST_SUBSTEPS))
        for _ in range(steps):
            self.ekf.predict(dt / steps)

    def absorb(self, t: float) -> None:
        """Correct the state with the outputs of the sample in hand."""
        ekf = self.ekf
        if self._screen(t):
            # This is a second pass, because a jump changes what every output expects.
            for sensor in self.sensors:
                i = sensor.place
                self.residual[i] = math.nan
                if sensor.is_trusted:
                    self.residual[i] = difference(sensor.accepted, ekf.expected[i], sensor.is_angle)
                    least = _LEAST_RELATIVE_NOISE * ekf.expected_variance[i]
                    self.R[i, i] = max(sensor.noise, least, _LEAST_NOISE)
            ekf.correct(self.residual, self.R)
        for i in range(len(self.angles)):
            ekf.x[self.angles[i]] = wrap(ekf.x[self.angles[i]])

    def judge_repeats(self, sample: Sample) -> None:
        """Look at a sample that has the time of the one before, if it is about to be dropped."""
        for signal in sample.signals:
            if usable(signal.value) and signal.given_at != sample.t:
                return
        for sensor in self.sensors:
            sensor.judge_repeat()

    def take_inputs(self) -> None:
        """Put the inputs of the sample in hand in force, until they are next given."""
        for i in range(len(self.inputs)):
            signal = self.inputs[i]
            if signal.is_given:
                self.ekf.u[i] = signal.value

    def has_diverged(self) -> bool:
        ekf = self.ekf
        for i in range(ekf.size):
            if not (usable(ekf.x[i]) and usable(ekf.P[i, i]) and ekf.P[i, i] > 0.0):
                return True
        return False

    def _screen(self, t: float) -> bool:
        """Pass each reading through its gate. False if none is left."""
        ekf = self.ekf
        is_observed = any_trusted = False
        for sensor in self.sensors:
            sensor.is_trusted = False
            if not sensor.signal.is_given:
                continue
            if not is_observed:
                ekf.observe()
                is_observed = True
            miss = difference(sensor.signal.value, ekf.expected[sensor.place], sensor.is_angle)
            variance = ekf.expected_variance[sensor.place] + max(sensor.noise, _LEAST_NOISE)
            sensor.judge(miss, variance)
            if not sensor.is_trusted:
                self.gated += 1
                continue
            if sensor.has_jumped:
                self._jump(sensor.place, miss, _STEP_DOUBT * variance)
                ekf.observe()
            sensor.accepted, sensor.accepted_at, any_trusted = sensor.signal.value, t, True
        return any_trusted

    def _jump(self, output: int, miss: float, doubt: float) -> None:
        """Move the states that a sensor reads onto its reading, and leave their rates alone."""
        ekf, total = self.ekf, 0.0
        for i in range(ekf.size):
            total += ekf.P[i, i] * ekf.H[output, i] * ekf.H[output, i]
        if total > 0.0:
            for i in range(ekf.size):
                share = ekf.P[i, i] * ekf.H[output, i] / total
                ekf.x[i] += share * miss
                ekf.P[i, i] += share * share * doubt
