"""The paper's pipeline as a careful user would write it with filterpy and scipy.

It has the analytic Jacobian, all four variables in each array operation, eq. 2 by running sums,
and each distribution computed once. It has no gating, clock handling, time to limit or status.
"""

import runpy
from unittest import mock

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter
from scipy.special import ndtr

from models.quadrotor import Quadrotor
from monitor.core.settings import Forecast
from tests.support import ROOT

# A user's plant would be Python, so the baseline takes the source of ours and not its binary.
MOTION = runpy.run_path(ROOT / "models/motion.py", run_name="models.motion_source")

GRADED = [6, 7, 8, 2]
SETPOINTS = np.array([0, 0, 0, 10.0])
LIMITS = np.array([[0.1], [0.1], [0.1], [0.2]])
EDGES = LIMITS * np.linspace(1, 0, 100)
MIDDLES = (EDGES[:, 1:] + EDGES[:, :-1]) / 2
FAILURE = np.hstack([np.ones((4, 1)), np.clip((MIDDLES - 0.05) / (LIMITS - 0.05), 0, 1)])


def python_transition(plant):
    """A function from the state, the lifts and dt to the next state, its Jacobian and the noise."""
    with mock.patch("models.quadrotor.QuadrotorMotion", MOTION["QuadrotorMotion"]):
        motion, size = plant.make_kernel(*[None] * 5), len(plant.states)

    def transition(x, u, dt):
        motion.x, motion.u = x.tolist(), u.tolist()
        motion.x_next, motion.F, motion.Q = x.copy(), np.eye(size), np.zeros((size, size))
        motion.step(dt)
        return motion.x_next, motion.F, motion.Q

    return transition


def distribution(offset, std):
    offset, std = offset[:, None], std[:, None]
    beyond = ndtr((offset - EDGES) / std) + ndtr((-EDGES - offset) / std)
    beyond[:, 1:] -= beyond[:, :-1].copy()
    return beyond


def theorem_1(start, end):
    worsening = (start * ((FAILURE * end).cumsum(1) - FAILURE * end.cumsum(1))).sum(1)
    return (1 - (FAILURE * start).sum(1)) * (1 - worsening)


def run(readings, lifts, dt):
    """The system PPR and its forecast at each sample, (k, 2), from (k, 12) and (k, 4) arrays."""
    plant, settings, identity = Quadrotor(estimate_rotors=False), Forecast(), np.eye(12)
    transition = python_transition(plant)
    ekf = ExtendedKalmanFilter(12, 12)
    ekf.x, ekf.R = readings[0].copy(), np.diag(plant.measurement_noise)
    a, b, steps = settings.alpha, settings.beta, settings.horizon
    growth = 1 + a * a * (steps - 1) * (1 + steps * b + steps * b * b * (2 * steps - 1) / 6)
    level, trend, mse = np.zeros((3, 4))
    before, results = None, np.full((len(readings), 2), np.nan)
    for k, reading in enumerate(readings):
        if k:
            x_next, ekf.F, ekf.Q = transition(ekf.x, lifts[k - 1], dt)
            ekf.predict()
            ekf.x = x_next
        ekf.update(reading, lambda x: identity, lambda x: x)
        offset = ekf.x[GRADED] - SETPOINTS
        now = distribution(offset, np.sqrt(ekf.P.diagonal()[GRADED]))
        results[k, 0] = theorem_1(now if before is None else before, now).prod()
        before = now

        seen, alpha, beta = k + 1, a, b
        if seen <= settings.warmup:
            alpha, beta = (4 * seen - 2) / (seen * (seen + 1)), 3 / (2 * seen - 1) * (k > 0)
        error = offset - level - trend
        level, trend = level + trend + alpha * error, trend + alpha * beta * error
        if seen > 2:
            mse = mse + (error * error - mse) / min(seen - 2, settings.memory)
        if seen > settings.warmup:
            ahead = distribution(level + steps * trend, np.sqrt(growth * mse))
            results[k, 1] = theorem_1(now, ahead).prod()
    return results
