"""The rotor check's recursive least squares and GLR test, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from models.frames import rotor_layout
from monitor.checks.rotors.least_squares import RecursiveLeastSquares
from monitor.checks.rotors.residual import Residual

PRIOR = [(0, 1.0, 0.3), (2, -0.5, 2.0), (3, 0.0, 0.1)]
STDS = np.array([0.03, 0.01, 0.015, 0.05])  # of the lift and the three torques


def test_with_no_forgetting_the_fit_is_the_batch_posterior():
    """P⁻¹ = P₀⁻¹ + Φᵀ R⁻¹ Φ, and θ = P (P₀⁻¹ θ₀ + Φᵀ R⁻¹ y)."""
    random, fit = np.random.default_rng(0), RecursiveLeastSquares(PRIOR)
    regressors, variances = random.normal(size=(50, 4)), random.uniform(0.01, 0.2, 50)
    values = regressors @ [1.2, 0.0, 0.7, 0.05] + random.normal(0, np.sqrt(variances))
    for row in zip(regressors, values, variances, strict=True):
        fit.update(*row, 0.0)

    positions, means, stds = map(np.array, zip(*PRIOR, strict=True))
    used = regressors[:, positions]
    covariance = np.linalg.inv(np.diag(stds**-2) + used.T / variances @ used)
    parameters = covariance @ (means / stds**2 + used.T @ (values / variances))
    np.testing.assert_allclose(np.asarray(fit.parameters), parameters, rtol=1e-9)
    np.testing.assert_allclose(np.asarray(fit.covariance), covariance, rtol=1e-7, atol=1e-15)
    assert fit.predict(regressors[0]) == pytest.approx(used[0] @ parameters)
    assert fit.prediction_variance(regressors[0]) == pytest.approx(used[0] @ covariance @ used[0])


@pytest.mark.parametrize("dt", [0.2, 1.0])
def test_the_trim_follows_a_step_with_a_time_constant_of_30_s(dt):
    """A random walk's steady Kalman gain is √(Q/R), to first order."""
    fit, constant = RecursiveLeastSquares([(0, 0.0, 0.3)]), np.ones(1)
    for value, seconds in ((0.0, 600), (1.0, 30)):
        for _ in range(round(seconds / dt)):
            fit.update(constant, value, 0.01, dt)
    assert fit.predict(constant) == pytest.approx(1 - np.exp(-1), abs=0.002)


def hovering(frame):
    """A residual in hover, and each rotor's fault signature."""
    layout = rotor_layout(frame)
    matrix = np.column_stack([np.ones(layout.shape[1]), *layout])
    residual = Residual(1.0, matrix)
    np.asarray(residual.thrusts)[:] = 1 / len(matrix)
    np.asarray(residual.precision)[:] = STDS**-2
    return residual, matrix / len(matrix)


def _tested(residual, values, first, second=-1):
    np.asarray(residual.values)[:] = values
    residual.test(first, second)
    return residual


@pytest.mark.parametrize(
    ("frame", "rotors"), [("quad-x", [2]), ("hexa-x", [4]), ("octo-x", [5, 1])]
)
def test_the_glr_test_is_weighted_least_squares_and_the_likelihood_ratio(frame, rotors):
    residual, signatures = hovering(frame)
    signature = signatures[rotors].sum(axis=0)
    values = 0.3 * signature + STDS * [0.5, -0.7, 0.2, 0.9]
    _tested(residual, values, *rotors)

    (loss,), (chi_square,), *_ = np.linalg.lstsq((signature / STDS)[:, None], values / STDS)
    faulty, healthy = (
        stats.norm(mean, STDS).logpdf(values).sum() for mean in (loss * signature, 0)
    )
    assert (residual.loss, residual.chi_square) == pytest.approx((loss, chi_square))
    assert residual.std == pytest.approx(1 / np.linalg.norm(signature / STDS))
    assert residual.score**2 == pytest.approx(2 * (faulty - healthy))


def test_on_healthy_noise_the_statistics_have_their_textbook_distributions():
    residual, signatures = hovering("quad-x")
    rows = []
    for values in np.random.default_rng(1).normal(0, STDS, (4000, 4)):
        _tested(residual, values, 1)
        rows.append((residual.loss, residual.chi_square, residual.score))
    losses, chi_squares, scores = np.transpose(rows)
    standardised = losses * np.linalg.norm(signatures[1] / STDS)
    assert stats.kstest(standardised, "norm").pvalue > 0.01
    assert stats.kstest(chi_squares, stats.chi2(3).cdf).pvalue > 0.01
    assert np.all(np.abs(scores) <= np.abs(standardised) + 1e-12)


@pytest.mark.parametrize("axes", [[0], [1, 2], [3]], ids=["sag", "shifted load", "twisted arm"])
def test_a_disturbance_of_lift_tilt_or_yaw_alone_has_no_robust_score(axes):
    residual, signatures = hovering("quad-x")
    assert _tested(residual, 0.6 * signatures[0], 0).robust_score > 4.5
    disturbance = np.zeros(4)
    disturbance[axes] = 0.6 * signatures[0, axes]
    assert _tested(residual, disturbance, 0).robust_score == 0 < residual.score
