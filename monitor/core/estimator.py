"""Runs an EKF on real readings, which may be missing, be outliers, or wrap at ±π."""

import math

import numpy as np

from monitor.core.blocks import Hysteresis, blend
from monitor.core.ekf import Ekf
from monitor.core.numerics import difference, usable, wrap
from monitor.core.plant import Model
from monitor.core.samples import Sample, Signal
from monitor.core.saving import fields
from monitor.core.settings import Stream

# These floors on the measurement noise keep the covariance positive definite with exact sensors.
_LEAST_RELATIVE_NOISE = 1e-9  # of the prediction's variance
_LEAST_NOISE = 1e-24  # in the output's unit squared
_STEP_INFLATION = 100.0  # innovation variances that the covariance gains when a step is accepted
_NIS_GAIN = 0.25  # the weight of each reading in the mean NIS
_MOST_NIS = 1e12
_MOST_SUBSTEPS = 100.0
# Noise alone puts under one reading in a million outside the default gate.
_ERRATIC_SHARE = 0.15  # of recent readings discarded, from which a sensor is erratic
_RECOVERED_SHARE = 0.05  # and under which it no longer is
_SHARE_GAIN = 0.02  # so that "recent" is about the last 50 readings


def substeps(dt: float, max_step: float) -> int:
    """The parts in which an interval is stepped. Ordinary jitter does not double them."""
    return int(min(dt / max_step + 0.75, _MOST_SUBSTEPS)) if dt > max_step else 1


def floored_noise(noise: float, predicted_variance: float) -> float:
    """The variance of a reading, as the filter's update takes it."""
    return max(noise, _LEAST_NOISE, _LEAST_RELATIVE_NOISE * predicted_variance)


class InnovationGate:
    """Keeps the outliers of one of the plant's outputs from the filter.

    A reading is rejected if its normalised innovation squared, NIS = ν²/S, exceeds gate² times the
    recent mean NIS, or gate² if that mean is under 1. So a fault that the model lacks widens the
    gate, and cannot blind the filter. After `confirm` outliers in a row, a step is accepted.
    """

    saved = fields(
        *("accepted", "accepted_at"),
        strikes="rejections",
        misfit="mean_nis",
        lost_share="discarded_share",
        is_erratic="erratic",
    )

    def __init__(self, signal: Signal, output: int, model: Model, stream: Stream) -> None:
        self.signal, self.output = signal, output
        self.is_angle = bool(model.output_angles[output])
        self.noise = max(float(model.R[output, output]), _LEAST_NOISE)
        self.threshold, self.confirm = stream.gate * stream.gate, stream.confirm
        self.discarded_share, self.erratic = 0.0, Hysteresis(_ERRATIC_SHARE, _RECOVERED_SHARE)
        self.used = self.discarded = 0  # readings; those of an accepted step are not discarded
        self.reset()

    def reset(self) -> None:
        self.accepted, self.accepted_at = math.nan, -math.inf  # the last reading that passed
        self.rejections = 0  # in a row
        self.mean_nis = 1.0
        self.has_passed = self.is_step = False  # the result for the reading in hand
        self.innovation = self.variance = math.nan  # of that reading, or NaN if it is the first

    def test(self, innovation: float, variance: float) -> None:
        """Test the reading in hand, whose `innovation` should have this `variance`."""
        nis = innovation * innovation / variance
        self.innovation = math.nan if math.isnan(self.accepted) else innovation
        self.has_passed, self.variance = True, variance
        self.is_step = nis > self.threshold * max(self.mean_nis, 1.0)
        if self.is_step:
            moved = difference(self.signal.value, self.accepted, self.is_angle)
            if math.isnan(moved):  # a first reading cannot be tested
                return
            self.rejections += 1
            # If the sensor stayed where it was, it is the prediction that is wrong.
            if self.rejections < self.confirm and abs(moved) > 0.5 * abs(innovation):
                self.has_passed = False
                return
            # This widens the gate enough to pass the next such innovation, and soon decays.
            nis = 2.0 * nis / (self.threshold * _NIS_GAIN)
        elif self.rejections:
            self._discard(self.rejections)
        self.rejections = 0
        self.mean_nis = blend(self.mean_nis, min(nis, _MOST_NIS), _NIS_GAIN)
        self.used += 1
        if self.discarded_share > 1e-30:  # which keeps clear of the slow subnormal numbers
            self.discarded_share = blend(self.discarded_share, 0.0, _SHARE_GAIN)
            self.erratic.update(self.discarded_share)

    def test_duplicate(self) -> None:
        """A second reading for one time is dropped, and counts as discarded if the two differ."""
        signal = self.signal
        if usable(signal.value):
            change = difference(signal.value, signal.latest, self.is_angle)
            if change * change > 2.0 * self.threshold * self.noise:
                self._discard(1)

    def _discard(self, count: int) -> None:
        self.discarded += count
        # One burst must not make a sensor erratic, however long `confirm` lets it be.
        self.discarded_share = blend(self.discarded_share, 1.0, _SHARE_GAIN * min(count, 2))
        self.erratic.update(self.discarded_share)


class Estimator:
    """The EKF's cycle of prediction and update, with an innovation gate on each output."""

    saved = fields("ekf", "inputs_in_force", "gated", sensors="gates")

    def __init__(self, ekf: Ekf, model: Model, sample: Sample, stream: Stream) -> None:
        self.ekf, self.model = ekf, model
        outputs = sample.claim(model.outputs, True)
        self.gates = [InnovationGate(each, i, model, stream) for i, each in enumerate(outputs)]
        self.inputs = sample.claim(model.inputs, True)
        self.inputs_in_force = np.asarray(ekf.u)
        self.angles = np.flatnonzero(model.state_angles).astype(np.intp)
        self.max_step = model.max_step
        self.innovation, self.R = np.zeros(len(outputs)), model.R.copy()
        self.gated = 0  # readings that were rejected

    def restart(self) -> None:
        np.copyto(np.asarray(self.ekf.x), self.model.x0)
        np.copyto(np.asarray(self.ekf.P), self.model.P0)
        np.copyto(self.inputs_in_force, self.model.u0)
        for gate in self.gates:
            gate.reset()

    def predict(self, dt: float) -> None:
        """Predict `dt` seconds ahead, in parts if that is longer than the plant's `max_step`."""
        steps = substeps(dt, self.max_step)
        for _ in range(steps):
            self.ekf.predict(dt / steps)

    def add_process_noise(self, states: int, variance: float) -> None:
        """Add `variance` to each of the first `states` of the prediction."""
        for i in range(states):
            self.ekf.P[i, i] += variance

    def update(self, t: float) -> None:
        """Update the state with the outputs of the sample in hand."""
        ekf = self.ekf
        if self._apply_gates(t):
            # This is a second pass, because a step changes the prediction of every output.
            for gate in self.gates:
                i = gate.output
                self.innovation[i] = math.nan
                if gate.has_passed:
                    self.innovation[i] = difference(
                        gate.accepted, ekf.predicted_output[i], gate.is_angle
                    )
                    self.R[i, i] = floored_noise(gate.noise, ekf.predicted_variance[i])
            ekf.update(self.innovation, self.R)
        for i in range(len(self.angles)):
            ekf.x[self.angles[i]] = wrap(ekf.x[self.angles[i]])

    def test_duplicates(self, sample: Sample) -> None:
        """Look at a sample that has the time of the one before, if it is about to be dropped."""
        for signal in sample.signals:
            if usable(signal.value) and signal.given_at != sample.t:
                return
        for gate in self.gates:
            gate.test_duplicate()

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

    def _apply_gates(self, t: float) -> bool:
        """False if no reading passes."""
        ekf = self.ekf
        is_predicted = any_passed = False
        for gate in self.gates:
            gate.has_passed = False
            if not gate.signal.is_given:
                continue
            if not is_predicted:
                ekf.predict_outputs()
                is_predicted = True
            innovation = difference(
                gate.signal.value, ekf.predicted_output[gate.output], gate.is_angle
            )
            variance = ekf.predicted_variance[gate.output] + gate.noise
            gate.test(innovation, variance)
            if not gate.has_passed:
                self.gated += 1
                continue
            if gate.is_step:
                self._accept_step(gate.output, innovation, _STEP_INFLATION * variance)
                ekf.predict_outputs()
            gate.accepted, gate.accepted_at, any_passed = gate.signal.value, t, True
        return any_passed

    def _accept_step(self, output: int, innovation: float, variance: float) -> None:
        """Move the states that an output reads onto its reading, and leave their rates alone."""
        ekf, total = self.ekf, 0.0
        for i in range(ekf.size):
            total += ekf.P[i, i] * ekf.H[output, i] * ekf.H[output, i]
        if total > 0.0:
            for i in range(ekf.size):
                share = ekf.P[i, i] * ekf.H[output, i] / total
                ekf.x[i] += share * innovation
                ekf.P[i, i] += share * share * variance
