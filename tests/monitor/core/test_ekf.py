"""The filter's algebra against the textbook's matrix equations, at sizes on each of its paths."""

import numpy as np
import pytest

from monitor.core.ekf import LoopEkf
from monitor.core.plant import Model


class RandomPlant:
    def __init__(self, random, size, outputs, noise_rank):
        """With no `noise_rank`, the sensors' noises are independent."""

        def sparse(*shape):
            return random.normal(size=shape) * (random.random(shape) < 0.5)

        self.states = [f"x{i}" for i in range(size)]
        self.outputs = [f"y{i}" for i in range(outputs)]
        self.F, self.H = np.eye(size) / 2 + sparse(size, size) / size, sparse(outputs, size)
        root = random.normal(size=(size, size))
        self.Q = root @ root.T
        root = random.normal(size=(outputs, noise_rank or outputs))
        self.measurement_noise = root @ root.T if noise_rank else np.diag(np.diag(root @ root.T))

    def step(self, x, u, dt):
        return self.F @ x

    def step_jacobian(self, x, u, dt):
        return self.F

    def measure(self, x):
        return self.H @ x

    def measure_jacobian(self, x):
        return self.H

    def process_noise(self, dt):
        return self.Q


def assert_follows_the_textbook(plant, random):
    model = Model(plant)
    ekf, x, P = LoopEkf(model), model.x0, model.P0
    for _ in range(6):
        ekf.predict(0.1)
        ekf.predict_outputs()
        x, P = plant.F @ x, plant.F @ P @ plant.F.T + plant.Q
        np.testing.assert_allclose(ekf.predicted_output, plant.H @ x, atol=1e-8)
        np.testing.assert_allclose(ekf.predicted_variance, np.diag(plant.H @ P @ plant.H.T))

        innovation, present = random.normal(size=ekf.outputs), random.random(ekf.outputs) < 0.7
        ekf.update(np.where(present, innovation, np.nan), model.R.copy())
        H = plant.H[present]
        K = P @ H.T @ np.linalg.inv(H @ P @ H.T + model.R[np.ix_(present, present)])
        x, P = x + K @ innovation[present], P - K @ H @ P
        np.testing.assert_allclose(ekf.x, x, atol=1e-8)
        np.testing.assert_allclose(ekf.P, P, atol=1e-8)


@pytest.mark.parametrize("size", [1, 3, 8, 12, 16, 17])
@pytest.mark.parametrize("outputs", [1, 5, 20])
@pytest.mark.parametrize("is_correlated", [False, True])
def test_predict_and_update_with_missing_outputs(size, outputs, is_correlated):
    random = np.random.default_rng([size, outputs])
    plant = RandomPlant(random, size, outputs, outputs if is_correlated else None)
    assert_follows_the_textbook(plant, random)


@pytest.mark.parametrize("rank", [1, 2, 3])
def test_sensors_that_share_all_their_noise(rank):
    random = np.random.default_rng(rank)
    assert_follows_the_textbook(RandomPlant(random, 9, 5, rank), random)
