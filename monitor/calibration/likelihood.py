"""The likelihood of a plant's noise variances θ, from the innovations of a Kalman filter.

With Q = Σ θᵢ Qᵢ and R = Σ θᵢ Rᵢ, it is ln L = −½ Σ (ln |S| + eᵀ S⁻¹ e) over the innovations e. The
plant is linearised once along the EKF's estimates, so that trying other variances does not call it.
Arrays have L steps of B segments as their first axes, then n states, m outputs or p variances.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from monitor.calibration.segments import Segments
from monitor.core.numerics import Array, Flags
from monitor.core.plant import Model
from monitor.core.plant_calls import PlantCalls

# The filter settles on the first steps of a segment, which are left out of the likelihood.
_LEAD_IN_STEPS, _MOST_LEAD_IN_SHARE = 20, 0.2
_LEAD_IN_INFLATION = 10.0  # of the covariance that it ends with, which rests on a guess of θ
_LONG_MEAN_STEPS = 100
_INTERVAL_CLASSES = 5.0  # for each factor of e in dt; within a class, Q is proportional to dt


class NoiseBasis(NamedTuple):
    """The first variances are of states, and the rest of outputs."""

    process: Callable[[float], Array]  # from dt, each Qᵢ: (variances of states, n, n)
    measurement: Array  # each Rᵢ: (variances of outputs, m, m)


class Filtered(NamedTuple):
    log_likelihood: float
    innovations: Array  # (L, B, m); 0 where there is no reading
    variances: Array  # (L, B, m), the diagonal of S
    inverse_S: Array  # (L, B, m, m)
    gains: Array  # (L, B, n, m)

    def weighted_innovations(self) -> Array:
        return _times(self.inverse_S, self.innovations)


class Derivatives(NamedTuple):
    """The score, ∂ ln L / ∂θ, is (`observed` − `expected`) / 2."""

    observed: Array  # (p,)
    expected: Array  # (p,)
    information: Array  # (p, p), the mean of the observed and the expected information
    # (L, B, m): each reading less what all the others say of it, in standard deviations
    deletion_residuals: Array
    # (2, m, p): the share of each output's variance that a unit of each θ accounts for; first of
    # its single innovations, and then of their long means
    shares: Array


class Likelihood:
    def __init__(self, model: Model, segments: Segments, basis: NoiseBasis, theta: Array) -> None:
        """`theta` is for the EKF. The plant may raise."""
        self._R_basis = basis.measurement
        levels = np.round(
            _INTERVAL_CLASSES * np.log(np.where(segments.dt > 0, segments.dt, np.inf))
        )
        _, first, classes = np.unique(levels, return_index=True, return_inverse=True)
        intervals = [dt or 1e-3 for dt in segments.dt.ravel()[first].tolist()]
        self._Q_basis = np.array([basis.process(dt) / dt for dt in intervals])  # per second
        self._dt, self._classes = segments.dt, classes.reshape(levels.shape)
        self._linearise(model, segments, theta)

    def _covariances(self, theta: Array) -> tuple[Array, Array]:
        """Q per second for each class of interval, and R."""
        q, r = np.split(theta, [self._Q_basis.shape[1]])
        return np.tensordot(self._Q_basis, q, (1, 0)), np.tensordot(r, self._R_basis, 1)

    def _linearise(self, model: Model, segments: Segments, theta: Array) -> None:
        (length, count, outputs), size = segments.y.shape, len(model.states)
        F, H = np.zeros((length, count, size, size)), np.zeros((length, count, outputs, size))
        innovations, corrections = np.zeros(segments.y.shape), np.zeros((length, count, size))
        is_read = np.isfinite(segments.y)
        (Q, R), step = self._covariances(theta), _stepper(model)
        x, P = np.tile(model.x0, (count, 1)), _diffuse_covariances(model, segments)
        lead_in = min(_LEAD_IN_STEPS, math.ceil(_MOST_LEAD_IN_SHARE * length))
        is_linear = model.has_kernel or not hasattr(model.plant, "measure")
        H[:], F[:] = model.measure(model.x0)[1], np.eye(size)
        for k in range(length):
            if k == lead_in:
                self._first_P = _LEAD_IN_INFLATION * P
            for b in np.flatnonzero(segments.dt[k]):
                x[b], F[k, b] = step(x[b], segments.u[k, b], float(segments.dt[k, b]))
            predicted = _times(H[k], x)
            for b in () if is_linear else np.flatnonzero(is_read[k].any(axis=1)):
                predicted[b], H[k, b] = model.measure(x[b])
            errors = np.where(is_read[k], segments.y[k] - predicted, 0.0)
            innovations[k] = _wrapped(errors, model.output_angles)
            P = F[k] @ P @ _transposed(F[k]) + Q[self._classes[k]] * self._dt[k, :, None, None]
            P, gain, _, _ = _update(P, H[k] * is_read[k, :, :, None], _where_read(R, is_read[k]))
            corrections[k] = _times(gain, innovations[k])
            x = _wrapped(x + corrections[k], model.state_angles)
            if not np.isfinite(x).all():
                raise FloatingPointError("the filter diverges")
        self._F, self._H, self.is_read = F[lead_in:], H[lead_in:], is_read[lead_in:]
        self._innovations, self._corrections = innovations[lead_in:], corrections[lead_in:]
        self._dt, self._classes = self._dt[lead_in:], self._classes[lead_in:]

    def filter(self, theta: Array) -> Filtered:
        """Run the Kalman filter with those variances, on the readings that `is_read` marks."""
        Q, R = self._covariances(theta)
        F, H, R = self._F, self._H * self.is_read[..., None], _where_read(R, self.is_read)
        Q = Q[self._classes] * self._dt[..., None, None]
        innovations, gains = self._innovations * self.is_read, np.empty(_transposed(H).shape)
        S, inverse_S = np.empty((2, *R.shape))
        P, offset = self._first_P, np.zeros(self._corrections.shape[1:])  # from the EKF's estimate
        for k in range(len(F)):
            P, gains[k], S[k], inverse_S[k] = _update(
                F[k] @ P @ _transposed(F[k]) + Q[k], H[k], R[k]
            )
            offset = _times(F[k], offset)
            innovations[k] -= _times(H[k], offset)
            offset += _times(gains[k], innovations[k]) - self._corrections[k]
        nis = (innovations * _times(inverse_S, innovations)).sum()
        value = -0.5 * float(np.linalg.slogdet(S)[1].sum() + nis)
        return Filtered(value, innovations, S.diagonal(0, 2, 3).copy(), inverse_S, gains)

    def derivatives(self, filtered: Filtered) -> Derivatives:
        """By the disturbance smoother, at the cost of two more passes however many θ there are.

        Going back, it gives vectors r and u with covariances N and D, for which the likeliest
        noises are w = Q r and v = R u. Then 2 ∂ ln L / ∂θᵢ = Σ rᵀQᵢr + uᵀRᵢu − tr(N Qᵢ) − tr(D Rᵢ).
        """
        F, H, K = self._F, self._H * self.is_read[..., None], filtered.gains
        inverse_S = filtered.inverse_S * self.is_read[..., None]
        u, r = filtered.weighted_innovations(), np.empty(self._corrections.shape)
        N, D = np.empty(F.shape), inverse_S.copy()
        kept, from_readings = np.eye(F.shape[-1]) - K @ H, _transposed(H) @ inverse_S @ H
        later_r, later_N = np.zeros(r.shape[1:]), np.zeros(N.shape[1:])
        for k in reversed(range(len(F))):
            u[k] -= _times(_transposed(K[k]), later_r)
            D[k] += _transposed(K[k]) @ later_N @ K[k]
            r[k] = _times(_transposed(H[k]), u[k]) + later_r
            N[k] = from_readings[k] + _transposed(kept[k]) @ later_N @ kept[k]
            later_r, later_N = _times(_transposed(F[k]), r[k]), _transposed(F[k]) @ N[k] @ F[k]

        w, of_states = np.empty((*r.shape, self._Q_basis.shape[1])), 0.0
        for i, basis in enumerate(self._Q_basis):
            at = self._classes == i
            dt = self._dt[at]
            w[at] = np.tensordot(r[at] * dt[:, None], basis.T, 1)
            of_states += np.tensordot(basis, np.tensordot(dt, N[at], 1), 2)
        v = np.tensordot(u, self._R_basis.T, 1) * self.is_read[..., None]
        observed = np.append(np.einsum("lbn,lbnp->p", r, w), np.einsum("lbm,lbmp->p", u, v))
        expected = np.append(of_states, np.tensordot(self._R_basis, D.sum(axis=(0, 1)), 2))
        residuals = np.where(self.is_read, u / np.sqrt(D.diagonal(0, 2, 3)), 0.0)
        information, shares = self._information(filtered, H, w, v)
        return Derivatives(observed, expected, information, residuals, shares)

    def _information(self, filtered: Filtered, H: Array, w: Array, v: Array) -> tuple[Array, Array]:
        """½ Σ eᵢᵀ S⁻¹ eⱼ, where eᵢ are the innovations that the noises Qᵢr and Rᵢu would leave.

        Since e = Σ θᵢ eᵢ, the regression of eᵢ on e also gives the shares.
        """
        of_states, count = w.shape[-1], w.shape[-1] + v.shape[-1]
        errors = np.zeros((*w.shape[1:3], count))
        parts = np.empty((*filtered.innovations.shape, count))
        for k in range(len(H)):
            errors = self._F[k] @ errors
            errors[..., :of_states] += w[k]
            parts[k] = H[k] @ errors
            parts[k, ..., of_states:] += v[k]
            errors -= filtered.gains[k] @ parts[k]
        information = np.tensordot(parts, filtered.inverse_S @ parts, ((0, 1, 2), (0, 1, 2)))
        shares = []
        for steps in (1, _LONG_MEAN_STEPS):
            starts = np.arange(0, len(H), steps)
            part, whole = (np.add.reduceat(each, starts) for each in (parts, filtered.innovations))
            shares.append(
                np.einsum("lbmp,lbm->mp", part, whole) / (whole**2).sum(axis=(0, 1))[:, None]
            )
        return (information + information.T) / 4, np.nan_to_num(shares)


def _update(P: Array, H: Array, R: Array) -> tuple[Array, Array, Array, Array]:
    """P after the update, in Joseph's form, which stays positive; and K, S and S⁻¹."""
    PHt = P @ _transposed(H)
    S = H @ PHt + R
    inverse_S = np.asarray(np.linalg.inv(S), float)
    K = PHt @ inverse_S
    kept = np.eye(P.shape[-1]) - K @ H
    return kept @ P @ _transposed(kept) + K @ R @ _transposed(K), K, S, inverse_S


def _where_read(R: Array, is_read: Flags) -> Array:
    """An output that is not read has unit noise and no row in H, and so adds nothing."""
    return np.where(is_read[..., :, None] & is_read[..., None, :], R, np.eye(len(R)))


def _diffuse_covariances(model: Model, segments: Segments) -> Array:
    """The plant's initial covariance, widened where a segment's first readings are outside it."""
    predicted, H = model.measure(model.x0)
    first = np.take_along_axis(segments.y, np.isfinite(segments.y).argmax(axis=0)[None], 0)[0]
    variances = (H @ model.P0 @ H.T).diagonal() + model.R.diagonal()
    nis = np.nan_to_num((first - predicted) ** 2 / variances, posinf=0.0)
    return np.asarray(model.P0 * np.maximum(nis.max(axis=1), 1.0)[:, None, None])


def _stepper(model: Model) -> Callable[[Array, Array, float], tuple[Array, Array]]:
    """As `Model.transition` but faster, since it returns the same two arrays each time."""
    size = len(model.states)
    x, u, x_next = np.zeros(size), np.zeros(len(model.inputs)), np.zeros(size)
    F, Q, identity = np.zeros((size, size)), np.zeros((size, size)), np.eye(size)
    arrays = x, u, x_next, F, Q
    kernel: Any = (
        model.plant.make_kernel(*arrays) if model.has_kernel else PlantCalls(model, *arrays)
    )

    def step(state: Array, inputs: Array, dt: float) -> tuple[Array, Array]:
        x[:], u[:], x_next[:], F[:], Q[:] = state, inputs, state, identity, 0.0
        kernel.step(dt)
        return x_next, F

    return step


def _wrapped(values: Array, is_angle: Flags) -> Array:
    return np.asarray(values - is_angle * math.tau * np.round(values / math.tau))


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray(matrices @ vectors[..., None])[..., 0]


def _transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)
