"""The estimator alone, on the paper's 12-state quadrotor, beside other libraries' filters."""

import warnings

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter
from progpy import PrognosticsModel
from progpy.state_estimators import UnscentedKalmanFilter
from progpy.uncertain_data import MultivariateNormalDist

from models.quadrotor import Quadrotor
from tests.benchmarks.speed import SAME_WORK, array_job, microseconds_a_sample, readings_and_lifts
from tests.benchmarks.tables import heading, row
from tests.support import flight

PLANT = Quadrotor(estimate_rotors=False)
# Graded at the first sample and the last only.
ESTIMATE_ONLY = SAME_WORK | {"evaluation": {"period": 20, "window": 20}}


class ProgpyQuadrotor(PrognosticsModel):
    states, outputs, inputs, events = (
        list(PLANT.states),
        list(PLANT.outputs),
        list(PLANT.inputs),
        (),
    )

    def next_state(self, x, u, dt):
        return self.StateContainer(PLANT.step(x.matrix.ravel(), u, dt)[:, None])

    def output(self, x):
        return self.OutputContainer(x.matrix)


def progpy_job(samples, config=None):
    model, (readings, lifts) = ProgpyQuadrotor(), readings_and_lifts(samples)
    start = MultivariateNormalDist(model.states, readings[0], np.diag(PLANT.measurement_noise))
    noise = {"Q": PLANT.process_noise(0.1), "R": np.diag(PLANT.measurement_noise)}
    ukf = UnscentedKalmanFilter(model, start, dt=0.1, t0=0, **noise)

    def run():
        for reading, lift in zip(readings[1:], lifts, strict=False):
            ukf.t = 0  # it counts time by adding, and would take a second step for the rounding
            ukf.estimate(0.1, lift, dict(zip(model.outputs, reading, strict=True)))
        return ukf.filter.x[2]

    return run


def filterpy_job(samples, config=None):
    (readings, lifts), ekf, identity = (
        readings_and_lifts(samples),
        ExtendedKalmanFilter(12, 12),
        np.eye(12),
    )
    ekf.x, ekf.R = readings[0].copy(), np.diag(PLANT.measurement_noise)

    def run():
        for reading, lift in zip(readings[1:], lifts, strict=False):
            x_next, ekf.F, ekf.Q = PLANT.transition(ekf.x, lift, 0.1)
            ekf.predict()
            ekf.x = x_next
            ekf.update(reading, lambda x: identity, lambda x: x)
        return ekf.x[2]

    return run


def our_job(samples, config):
    job = array_job(samples, config)
    return lambda: job()["est_z"][-1]


def main():
    warnings.simplefilter("ignore")
    samples = flight(seconds=20)
    jobs = {
        "progpy's UKF": (progpy_job, None),
        "filterpy's EKF": (filterpy_job, None),
        "profust, compiled": (our_job, ESTIMATE_ONLY),
    }
    times = microseconds_a_sample(jobs, samples, rounds=5)
    heading("Estimator", "µs a sample", "Times profust's", "Last height (m)")
    for name, (prepare, config) in jobs.items():
        row(
            name,
            f"{times[name]:.1f}",
            f"{times[name] / times['profust, compiled']:.0f}",
            f"{prepare(samples, config)():.4f}",
        )


if __name__ == "__main__":
    main()
