"""The reference engine: the filter from filterpy, and the normal distribution from scipy."""

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter
from scipy.special import ndtr

from monitor.core.ekf import Ekf
from monitor.core.numerics import Array
from monitor.core.plant import Model
from monitor.core.ppr import Tails


class FilterpyEkf(Ekf):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._model = model
        self._filter = ExtendedKalmanFilter(self.size, self.outputs)
        # Compiled, the base class holds bare views, which numpy must wrap to compute with.
        self._x, self._P, self._u, self._H = map(np.asarray, (self.x, self.P, self.u, self.H))
        self._output, self._variance = map(
            np.asarray, (self.predicted_output, self.predicted_variance)
        )

    def predict(self, dt: float) -> None:
        ekf = self._filter
        try:
            x_next, ekf.F, ekf.Q = self._model.transition(self._x, self._u, float(dt))
        except Exception as error:
            self.fail(error)
            return
        ekf.x, ekf.P = self._x, self._P
        ekf.predict()
        self._x[:], self._P[:] = x_next, ekf.P

    def predict_outputs(self) -> None:
        try:
            self._output[:], self._H[:] = self._model.measure(self._x)
        except Exception as error:
            self.fail(error)
        self._variance[:] = np.sum(self._H @ self._P * self._H, axis=1)

    def update(self, innovation: Array, R: Array) -> None:
        innovation, R = np.asarray(innovation), np.asarray(R)
        ekf, present = self._filter, ~np.isnan(innovation)
        ekf.x, ekf.P = self._x, self._P
        try:
            # Scaled to unit variance, since filterpy inverts S as it stands, whatever its units.
            scale = 1 / np.sqrt(self._variance + np.diag(R))[present]
            H = self._H[present] * scale[:, None]
            noise = R[present][:, present] * np.outer(scale, scale)
            ekf.update(innovation[present] * scale, lambda _: H, lambda _: 0.0, R=noise)
            root = np.linalg.cholesky(ekf.S)
            whitened, std = np.linalg.solve(root, ekf.y), np.diag(root) / scale
            np.asarray(self.sequential_innovation)[present] = whitened * std
            np.asarray(self.sequential_variance)[present] = std * std
        except (ValueError, np.linalg.LinAlgError):
            self._x[:] = np.nan
            return
        self._x[:], self._P[:] = ekf.x, (ekf.P + ekf.P.T) / 2


class ScipyTails(Tails):
    def evaluate(self, mean: float, std: float) -> None:
        band = self.band
        lower, upper = -np.asarray(band.below.boundaries), np.asarray(band.above.boundaries)
        if std > 0.0:
            tails = ndtr((mean - upper) / std) + ndtr((lower - mean) / std)
        else:
            tails = ((mean >= upper) | (mean <= lower)).astype(float)
        self.probabilities, self.stop = tails, len(tails)
        self.failure = float(np.dot(band.increments, tails))
