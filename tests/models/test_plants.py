import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from models.level_trend import LevelTrend, Series
from models.linear import Linear
from models.multirotor import Multirotor
from models.quadrotor import Quadrotor
from monitor.core.plant import numerical_jacobian

PLANTS = [
    Quadrotor(),
    Quadrotor(estimate_rotors=False),
    Multirotor(),
    LevelTrend(signals={"a": Series(noise=1), "b": Series(noise=2)}),
]


def numbers(shape, size=1.2):
    return arrays(float, shape, elements=st.floats(-size, size, allow_subnormal=False))


@pytest.mark.parametrize("plant", PLANTS, ids=lambda plant: type(plant).__name__)
@given(x=numbers(16), u=numbers(4, 6))
def test_jacobians_match_finite_differences(plant, x, u):
    x, u = x[: len(plant.states)], u[: len(plant.inputs)]
    numerical = numerical_jacobian(lambda at: plant.step(at, u, 0.1), x, np.zeros(len(x), bool))
    np.testing.assert_allclose(plant.step_jacobian(x, u, 0.1), numerical, atol=1e-7)


@given(x=numbers(16), lifts=numbers(4, 6))
def test_quadrotor_obeys_newton_and_euler(x, lifts):
    plant = Quadrotor()
    rate = (plant.step(x, lifts, 0.1) - x) / 0.1
    thrust, *torque = plant.control_effectiveness() @ (x[12:] * lifts)
    attitude, spin, inertia = Rotation.from_euler("xyz", x[6:9]), x[9:12], np.array(plant.inertia)
    turned = [(attitude * Rotation.from_rotvec(spin * dt)).as_euler("xyz") for dt in (-1e-6, 1e-6)]

    np.testing.assert_allclose(rate[:3], x[3:6], atol=1e-9)
    falling = attitude.apply([0, 0, thrust / 1.535]) - [0, 0, 9.8]
    np.testing.assert_allclose(rate[3:6], falling, atol=1e-9)
    np.testing.assert_allclose(rate[6:9], (turned[1] - turned[0]) / 2e-6, atol=1e-6)
    np.testing.assert_allclose(
        inertia * rate[9:12], torque - np.cross(spin, inertia * spin), atol=1e-9
    )


def test_quadrotor_noise_enters_through_gamma_and_follows_the_interval():
    gamma = np.diag([0, 0, 0, 1, 1, 1, 0, 0, 0, 1, 1, 1])
    plant = Quadrotor(estimate_rotors=False)
    np.testing.assert_allclose(plant.process_noise(0.1), 5e-5 * gamma)
    np.testing.assert_allclose(plant.process_noise(0.01), 5e-6 * gamma)
    np.testing.assert_allclose(Quadrotor().process_noise(0.1)[12:, 12:], 1e-5 * np.eye(4))


def test_a_vehicle_on_its_nose_stays_finite():
    x = np.zeros(8)
    x[3], x[7] = np.pi / 2, 1.0
    assert np.abs(Multirotor().step_jacobian(x, np.zeros(0), 0.01)).max() < 1e3


@given(A=numbers((3, 3), 3), B=numbers((3, 2)), root=numbers((3, 3)), dt=st.floats(1e-4, 1.0))
def test_linear_plant_equals_van_loan(A, B, root, dt):
    W = root @ root.T
    plant = Linear(
        states=("a", "b", "c"),
        inputs=("u", "v"),
        A=A.tolist(),
        B=B.tolist(),
        Q=W.tolist(),
        R=[1] * 3,
    )
    x, u = np.array([1.0, -2.0, 0.5]), np.array([0.3, -0.7])
    x_next, F, Q = plant.transition(x, u, dt)

    held = expm(np.block([[A, B], [np.zeros((2, 5))]]) * dt)
    van_loan = expm(np.block([[-A, W], [np.zeros((3, 3)), A.T]]) * dt)
    np.testing.assert_allclose(x_next, (held @ np.concatenate([x, u]))[:3], rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(F, held[:3, :3], rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(Q, van_loan[3:, 3:].T @ van_loan[:3, 3:], rtol=1e-7, atol=1e-8)


def test_stiff_linear_plant_reaches_its_stationary_variance():
    plant = Linear(states=("a",), A=[[-1e6]], Q=[4.0], R=[1.0])
    assert plant.process_noise(1.0)[0, 0] == pytest.approx(4.0 / 2e6)


def test_discrete_matrices_are_reproduced_at_their_sample_time():
    A, B = [[1.0, 0.1], [0.0, 0.9]], [[0.005], [0.1]]
    plant = Linear(states=("a", "b"), inputs=("u",), A=A, B=B, Q=[0, 1], R=[1, 1], sample_time=0.1)
    x, u = np.array([1.0, 2.0]), np.array([3.0])
    np.testing.assert_allclose(plant.step(x, u, 0.1), A @ x + B @ u)


def test_level_and_trend_is_the_linear_plant_of_a_rate_that_is_a_random_walk():
    trend = LevelTrend(signals={"a": Series(noise=1.0, drift=0.3)})
    linear = Linear(states=("a", "a_rate"), A=[[0, 1], [0, 0]], Q=[0, 0.09], R=[1, 1])
    step = np.array([1.0, 2.0]), np.zeros(0), 0.7
    for ours, general in zip(trend.transition(*step), linear.transition(*step), strict=True):
        np.testing.assert_allclose(ours, general)


@pytest.mark.parametrize("plant", PLANTS, ids=lambda plant: type(plant).__name__)
@given(x=numbers(16, 4), u=numbers(4, 6), dt=st.floats(1e-3, 1.0))
def test_no_jacobian_has_an_entry_outside_its_fixed_sparsity(plant, x, u, dt):
    F = plant.step_jacobian(x[: len(plant.states)], u[: len(plant.inputs)], dt)
    assert plant.has_fixed_sparsity and not F[~plant.jacobian_sparsity()].any()
