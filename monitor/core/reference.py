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
        self._expected, self._variance = map(np.asarray, (self.expected, self.expected_variance))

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

    def observe(self) -> None:
        try:
            self._expected[:], self._H[:] = self._model.observe(self._x)
        except Exception as error:
            self.fail(error)
        self._variance[:] = np.sum(self._H @ self._P * self._H, axis=1)

    def correct(self, residual: Array, R: Array) -> None:
        residual, R = np.asarray(residual), np.asarray(R)
        ekf, present = self._filter, ~np.isnan(residual)
        ekf.x, ekf.P = self._x, self._P
        try:
            # Scaled to unit variance, since filterpy inverts S as it stands, whatever its units.
            scale = 1 / np.sqrt(self._variance + np.diag(R))[present]
            H = self._H[present] * scale[:, None]
            noise = R[present][:, present] * np.outer(scale, scale)
            ekf.update(residual[present] * scale, lambda _: H, lambda _: 0.0, R=noise)
        except (ValueError, np.linalg.LinAlgError):
            self._x[:] = np.nan
            return
        self._x[:], self._P[:] = ekf.x, (ekf.P + ekf.P.T) / 2


class ScipyTails(Tails):
    def fill(self, mean: float, std: float) -> None:
        lower, upper = np.asarray(self.band.lower), np.asarray(self.band.upper)
        if std > 0.0:
            self.beyond = ndtr((mean - upper) / std) + ndtr((lower - mean) / std)
        else:
            self.beyond = ((mean >= upper) | (mean <= lower)).astype(float)
        self.reached = len(lower)
