"""The filter that assumes one declared fault, or none, and how well that explains the readings."""

import math

import numpy as np

from monitor.checks.faults.declared import DeclaredFault
from monitor.checks.faults.faulty_plant import FaultyPlant
from monitor.checks.faults.history import History
from monitor.checks.faults.onsets import Onsets
from monitor.core.estimator import floored_noise, substeps
from monitor.core.numerics import difference, usable, wrap
from monitor.core.plant import Model
from monitor.core.saving import fields

# The prior of a step: as large as the healthy size, or else so wide that the readings decide.
_RELATIVE_PRIOR, _DIFFUSE_PRIOR = 1.0, 1e4
# A fault may have misled the plant's own filter, so its estimate is taken with these times its
# variance: in every state, and in the direction that each sensor reads.
_STATE_INFLATION, _READING_INFLATION = 1e4, 1e8
_OUTLIER_COST = 25.0  # five standard deviations, as in the default gate


class Hypothesis:
    """An extended Kalman filter of the state, linearised at the likeliest size of its fault."""

    saved = fields("x", "P", "onsets", "plant", "cost", "was_left_out")

    def __init__(
        self,
        model: Model,
        fault: DeclaredFault | None,
        history: History,
        noise_margin: float,
        may_change: bool = True,
    ) -> None:
        """Unless it `may_change`, the size stays healthy, and only `signature` tells of it."""
        size, outputs = len(model.states), len(model.outputs)
        self.fault, self.history, self.noise_margin = fault, history, noise_margin
        self.plant, self.max_step = FaultyPlant(model, fault), model.max_step
        self.is_relative = fault is not None and fault.is_relative
        prior = _RELATIVE_PRIOR if self.is_relative else _DIFFUSE_PRIOR
        self.onsets = Onsets(size, prior if fault is not None and may_change else 0.0)
        self.x, self.HP, self.K = np.zeros((3, size))
        self.P, self.FP = np.zeros((2, size, size))
        self.R, self.noise = model.R.copy(), model.R.copy()
        self.is_noise_correlated = np.count_nonzero(model.R - np.diag(np.diag(model.R))) > 0
        self.readings = np.zeros((outputs, size + 2))  # as `Onsets.update` takes them
        self.was_left_out = np.zeros(outputs, dtype=np.uint8)  # each output's last reading
        self.cost = 0.0  # χ², less that of the likeliest hypothesis
        # Of the last row: each normalised innovation, and what a change of 1 would add to it.
        self.innovations, self.signature = np.zeros((2, outputs))
        self.nis = self.log_variance = self.count = 0.0  # sums over that row's readings

    def change(self) -> float:
        return self.onsets.change()

    def std(self) -> float:
        """Of the change, if the noises are as high as the margin allows."""
        return math.sqrt(self.noise_margin * self.onsets.variance())

    def bound(self, deviations: float) -> float:
        """A confidence limit of the change, which allows for the doubt about its onset too."""
        return self.onsets.bound(deviations * math.sqrt(self.noise_margin))

    def start(self, at: int) -> None:
        """Begin as healthy, at a row of the history."""
        self.onsets.reset()
        self.plant.reset()
        self.cost = 0.0
        self._forget_state(at)

    def take(self, at: int) -> None:
        """Filter the history's row at `at`."""
        dt, before = self.history.intervals[at], self.change()
        if math.isnan(dt):
            self.onsets.keep_best()
            self._forget_state(at)
        elif dt > 0.0:
            self.onsets.begin(dt)
            steps = substeps(dt, self.max_step)
            for _ in range(steps):
                self._predict(at, dt / steps)
        self._update(at)
        if self.is_relative:  # the error of the linearisation is of the order of the move squared
            move = min(abs(self.change() - before), 1.0)
            self.onsets.add_variance(move * move * move * move)
        if self._has_diverged():
            self.start(at)
            self.cost, self.nis, self.log_variance, self.count = math.inf, 0.0, 0.0, 0.0
            self.innovations[:] = math.nan

    def _forget_state(self, at: int) -> None:
        ekf, size = self.history.ekf, len(self.x)
        self.P[:, :] = 0.0
        for i in range(size):
            self.x[i], self.P[i, i] = self.history.states[at, i], _STATE_INFLATION * ekf.P[i, i]
        for output in range(ekf.outputs):
            total = 0.0
            for i in range(size):
                self.K[i] = ekf.P[i, i] * ekf.H[output, i]
                total += self.K[i] * ekf.H[output, i]
            if total > 0.0:
                for i in range(size):
                    for j in range(size):
                        self.P[i, j] += _READING_INFLATION * self.K[i] * self.K[j] / total

    def _predict(self, at: int, dt: float) -> None:
        plant, size = self.plant, len(self.x)
        plant.step(self.x, self.change(), self.history.inputs, at, dt)
        self.onsets.predict(plant.F, plant.D, dt)
        self.FP[:, :] = 0.0
        for i in range(size):
            for k in range(size):
                if plant.F[i, k] != 0.0:
                    for j in range(size):
                        self.FP[i, j] += plant.F[i, k] * self.P[k, j]
        for i in range(size):
            for j in range(i + 1):
                total = plant.Q[i, j]
                for k in range(size):
                    total += self.FP[i, k] * plant.F[j, k]
                self.P[i, j] = self.P[j, i] = total

    def _update(self, at: int) -> None:
        size, change, has_any = len(self.x), self.change(), False
        self.nis = self.log_variance = self.count = 0.0
        for i in range(len(self.innovations)):
            self.innovations[i] = self.signature[i] = math.nan
            has_any = has_any or not math.isnan(self.history.readings[at, i])
        if not has_any:
            return
        self.plant.measure(self.x, change)
        for i in range(len(self.innovations)):
            self._read(i, at)
        if self.is_noise_correlated:
            self._decorrelate()
        for i in range(len(self.innovations)):
            if not math.isnan(self.readings[i, size + 1]):
                self._update_with(i, change)
        self.cost += self.onsets.select_best(self.x)
        for i in range(size):
            if self.plant.state_angles[i]:
                self.x[i] = wrap(self.x[i])

    def _read(self, output: int, at: int) -> None:
        """Fill in a row of `readings`. A wild one is left out if the next are not like it."""
        plant, size, values = self.plant, len(self.x), self.history.readings
        predicted, is_angle = plant.y[output], plant.output_angles[output]
        if not usable(predicted):
            self.x[0] = math.nan
        innovation = difference(values[at, output], predicted, is_angle)
        for j in range(size):
            self.readings[output, j] = plant.H[output, j]
        nearest = self.history.nearest_ahead(at, output, predicted, is_angle)
        is_lone = nearest < 0.5 * abs(innovation)
        if not math.isnan(innovation):  # a slow sensor's first wild reading is taken to be lone
            is_lone = is_lone or (nearest == math.inf and not self.was_left_out[output])
            self.was_left_out[output] = False
        if is_lone:
            variance = self._project(output) + self.R[output, output]
            if innovation * innovation > _OUTLIER_COST * self.noise_margin * variance > 0.0:
                self.cost, innovation = self.cost + _OUTLIER_COST, math.nan
                self.was_left_out[output] = True
                self.log_variance += math.log(variance)
        self.readings[output, size], self.readings[output, size + 1] = plant.E[output], innovation

    def _decorrelate(self) -> None:
        """With R = L D Lᵀ over the outputs that are present, multiply the readings by L⁻¹."""
        D, size = self.noise, len(self.x)
        D[:, :] = self.R
        for i in range(len(D)):
            if math.isnan(self.readings[i, size + 1]) or D[i, i] <= 0.0:
                continue
            for later in range(i + 1, len(D)):
                factor = D[later, i] / D[i, i]
                for j in range(size + 2):
                    self.readings[later, j] -= factor * self.readings[i, j]
                for j in range(i + 1, later + 1):
                    D[later, j] -= factor * D[j, i]

    def _project(self, output: int) -> float:
        """Set `HP` for one reading, and give H P Hᵀ."""
        variance = 0.0
        for j in range(len(self.x)):
            total = 0.0
            for k in range(len(self.x)):
                total += self.readings[output, k] * self.P[j, k]
            self.HP[j] = total
            variance += self.readings[output, j] * total
        return variance

    def _update_with(self, output: int, change: float) -> None:
        variance, size = max(self._project(output), 0.0), len(self.x)
        noise = floored_noise(self.noise[output, output], variance)
        S = variance + noise
        for i in range(size):
            self.K[i] = self.HP[i] / S
            for j in range(i + 1):
                self.P[i, j] = self.P[j, i] = self.P[i, j] - self.K[i] * self.HP[j]
        self.onsets.update(self.readings[output], change, self.K, S, 1.0 / self.noise_margin)
        innovation = self.innovations[output] = self.onsets.innovation
        self.signature[output] = self.onsets.signature
        self.nis += innovation * innovation / self.noise_margin
        self.log_variance += math.log(S)
        self.count += 1.0

    def _has_diverged(self) -> bool:
        for i in range(len(self.x)):
            if not (usable(self.x[i]) and usable(self.P[i, i]) and self.P[i, i] >= 0.0):
                return True
        return not (usable(self.cost) and usable(self.change()) and usable(self.std()))
