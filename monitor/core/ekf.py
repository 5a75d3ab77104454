"""The protocol of an EKF engine (eq. 8), and the engine built on filterpy."""

from typing import Protocol

import numpy as np

from monitor.core.numerics import Array
from monitor.core.plant import Model
from monitor.errors import describe


class Ekf(Protocol):
    """The algebra alone. Time, gating and angles are the estimator's, the same for each engine.

    The arrays are changed in place, by the engine and by the estimator.
    """

    @property
    def x(self) -> Array:
        """The state (n,)."""

    @property
    def P(self) -> Array:
        """Its covariance (n, n)."""

    @property
    def expected(self) -> Array:
        """h(x) at the last `observe` (m,)."""

    @property
    def H(self) -> Array:
        """The Jacobian of h there (m, n)."""

    @property
    def expected_variance(self) -> Array:
        """The diagonal of H P Hᵀ there (m,)."""

    def predict(self, u: Array, dt: float) -> None: ...

    def observe(self) -> None: ...

    def correct(self, residual: Array, R: Array) -> None:
        """Update with the residuals (m,) that are not NaN; `observe` must come first."""


class FilterpyEkf:
    """Runs any plant in plain Python. A plant that raises leaves a NaN state, which restarts it."""

    def __init__(self, model: Model) -> None:
        from filterpy.kalman import ExtendedKalmanFilter  # slow to import, and often not needed

        self._model = model
        self._filter = ExtendedKalmanFilter(len(model.states), len(model.outputs))
        self.x, self.P = model.x0.copy(), model.P0.copy()
        self.expected, self.H = model.observe(self.x)
        self.expected_variance = np.zeros(len(model.outputs))
        self.last_error = ""

    def predict(self, u: Array, dt: float) -> None:
        ekf = self._filter
        try:
            x_next, ekf.F, ekf.Q = self._model.transition(self.x, u, float(dt))
        except Exception as error:
            self._fail(error)
            return
        ekf.x, ekf.P = self.x, self.P
        ekf.predict()
        self.x[:], self.P[:] = x_next, ekf.P

    def observe(self) -> None:
        try:
            self.expected, self.H = self._model.observe(self.x)
        except Exception as error:
            self._fail(error)
        self.expected_variance = np.sum(self.H @ self.P * self.H, axis=1)

    def correct(self, residual: Array, R: Array) -> None:
        ekf, present = self._filter, ~np.isnan(residual)
        ekf.x, ekf.P = self.x, self.P
        try:
            # Scaled to unit variance, since filterpy inverts S as it stands, whatever its units.
            scale = 1 / np.sqrt(self.expected_variance + np.diag(R))[present]
            H = self.H[present] * scale[:, None]
            noise = R[present][:, present] * np.outer(scale, scale)
            ekf.update(residual[present] * scale, lambda _: H, lambda _: 0.0, R=noise)
        except (ValueError, np.linalg.LinAlgError):
            self.x[:] = np.nan
            return
        self.x[:], self.P[:] = ekf.x, (ekf.P + ekf.P.T) / 2

    def _fail(self, error: Exception) -> None:
        self.last_error = describe(error)
        self.x[:] = np.nan
