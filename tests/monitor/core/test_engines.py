"""Both engines against each other, and against filters worked out independently."""

import math

import numpy as np
import pytest
from scipy.linalg import expm, solve_discrete_are

from monitor import Monitor, SampleError
from tests.support import (
    assert_close,
    column,
    flight,
    monitored,
    real_flight,
    replayed,
    series_config,
    statuses,
)

SPRING = {
    "plant": "linear",
    "parameters": {
        "states": ["a", "b"],
        "inputs": ["u"],
        "outputs": ["y1", "y2"],
        "A": [[0, 1], [-2, -0.5]],
        "B": [[0], [1]],
        "C": [[1, 0], [1, 0.5]],
        "Q": [0.01, 0.2],
        "R": [[0.04, 0.01], [0.01, 0.09]],
    },
    "variables": {"a": {"good": 1, "limit": 2}, "b": {"good": [-1, 2], "limit": [-3, 3]}},
    "evaluation": {"period": 0.001},
}


def spring_step(dt):
    A, B, W = np.array([[0, 1], [-2, -0.5]]), np.array([0, 1]), np.diag([0.01, 0.2])
    van_loan = expm(np.block([[-A, W], [np.zeros((2, 2)), A.T]]) * dt)
    F = van_loan[2:, 2:].T
    return F, np.linalg.solve(A, (F - np.eye(2)) @ B), F @ van_loan[:2, 2:]


def spring_samples(count):
    random, t = np.random.default_rng(5), 0.0
    for _ in range(count):
        t += random.uniform(0.02, 0.3)
        values = {"y1": 0.5 * math.sin(t), "y2": 0.6 * math.sin(t + 0.4), "u": math.cos(t)}
        yield {"t": t} | {key: value for key, value in values.items() if random.random() < 0.7}


def test_eq_8_with_uneven_steps_partial_samples_and_correlated_noise(engine):
    samples = list(spring_samples(200))
    records = monitored(samples, **SPRING, engine=engine)
    C, R = (np.array(SPRING["parameters"][key]) for key in "CR")
    x, P, u, t = np.zeros(2), 100 * np.eye(2), 0.0, samples[0]["t"]
    for number, (sample, record) in enumerate(zip(samples, records, strict=True)):
        F, G, Q = spring_step(sample["t"] - t)
        x, P = F @ x + G * u, F @ P @ F.T + Q
        t, u = sample["t"], sample.get("u", u)
        seen = [row for row, key in enumerate(("y1", "y2")) if key in sample]
        H, y = C[seen], np.array([sample[f"y{row + 1}"] for row in seen])
        K = P @ H.T @ np.linalg.inv(H @ P @ H.T + R[np.ix_(seen, seen)])
        x, P = x + K @ (y - H @ x), (np.eye(2) - K @ H) @ P
        if number > 3:
            ours = [record[key] for key in ("est_a", "est_b", "std_a", "std_b")]
            np.testing.assert_allclose(ours, [*x, *np.sqrt(np.diag(P))], atol=1e-9)


def test_the_covariance_settles_on_the_riccati_solution(engine):
    samples = [{"t": step / 10, "y1": 0, "y2": 0} for step in range(200)]
    record = monitored(samples, **SPRING, engine=engine)[-1]
    (F, _, Q), (C, R) = spring_step(0.1), (np.array(SPRING["parameters"][key]) for key in "CR")
    prior = solve_discrete_are(F.T, C.T, Q, R)
    posterior = np.linalg.inv(np.linalg.inv(prior) + C.T @ np.linalg.inv(R) @ C)
    np.testing.assert_allclose([record["std_a"], record["std_b"]], np.sqrt(np.diag(posterior)))


def roughened(samples):
    random = np.random.default_rng(2)
    for sample in samples:
        if random.random() < 0.1 or 20 < sample["t"] < 25:
            continue
        rough = {key: value for key, value in sample.items() if random.random() < 0.8}
        rough["t"] = sample["t"] + random.uniform(-0.01, 0.01)
        if random.random() < 0.05:
            rough[random.choice(["z", "roll", "p", "lift1"])] = random.choice([math.nan, 50, -7])
        yield from [rough] * random.choice([1, 1, 1, 2])


@pytest.mark.parametrize("scenario", ["fault-free", "fixed-fault", "gradual", "masked-fault"])
@pytest.mark.parametrize("spoil", [list, roughened])
def test_engines_agree_on_simulated_flights(scenario, spoil):
    samples = list(spoil(flight(scenario)))
    assert_close(monitored(samples, engine="compiled"), monitored(samples, engine="filterpy"), 1e-8)


def test_engines_agree_on_a_real_flight():
    log = real_flight("px4-1.9-aggressive.ulg")
    assert_close(replayed(log, {"engine": "compiled"}), replayed(log, {"engine": "filterpy"}), 1e-8)


def test_batches_give_the_same_records_as_single_samples(engine):
    samples = list(roughened(flight("fixed-fault", seconds=35)))
    monitor = Monitor.from_config({"engine": engine})
    singly = [record for record in map(monitor.update, samples) if record]
    assert singly == monitored(samples, engine=engine)


@pytest.mark.parametrize("process_variance", [5e-5, 0.0])
def test_covariance_stays_positive_definite_without_noise(engine, process_variance):
    noise = {"measurement_variance": 0.0, "process_variance": process_variance}
    monitor = Monitor.from_config({"engine": engine, "parameters": noise})
    for sample in flight(seconds=30):
        record = monitor.update(sample)
        P = np.asarray(monitor._pipeline.estimator.ekf.P)
        np.linalg.cholesky(P)
        assert (P == P.T).all()
    assert monitor.counts["restarts"] == 0
    if process_variance:
        assert record["est_z"] == pytest.approx(sample["z"], abs=1e-4)


def test_states_of_very_different_sizes(engine):
    signals = {"pascal": {"noise": 1e3}, "strain": {"noise": 1e-8}}
    variables = {"pascal": {"setpoint": 1e8, "good": 1e4, "limit": 2e4}}
    variables["strain"] = {"good": 1e-7, "limit": 2e-7}
    samples = [{"t": step / 10, "pascal": 1e8, "strain": 1.5e-7} for step in range(100)]
    config = {"plant": "level-trend", "parameters": {"signals": signals}, "variables": variables}
    record = monitored(samples, **config, engine=engine)[-1]
    assert record["est_pascal"] == pytest.approx(1e8)
    assert record["est_strain"] == pytest.approx(1.5e-7)


class Pendulum:
    """Seen only through the position of its bob."""

    states, outputs, angles = ("angle", "rate"), ("across", "down"), ("angle",)
    measurement_noise, initial_variance = (1e-4, 1e-4), 1.0

    def step(self, x, u, dt):
        rate = x[1] - dt * 9.8 * math.sin(x[0])
        return [x[0] + dt * rate, rate]

    def measure(self, x):
        return [math.sin(x[0]), math.cos(x[0])]

    def process_noise(self, dt):
        return [0, 1e-3 * dt]


class DifferentiatedPendulum(Pendulum):
    def step_jacobian(self, x, u, dt):
        pull = -dt * 9.8 * math.cos(x[0])
        return [[1 + dt * pull, dt], [pull, 1]]

    def measure_jacobian(self, x):
        return [[math.cos(x[0]), 0], [-math.sin(x[0]), 0]]


def swing(plant, x):
    random, samples, truth = np.random.default_rng(0), [], []
    for step in range(300):
        across, down = plant.measure(x) + random.normal(0, 0.01, 2)
        samples.append({"t": step / 50, "across": across, "down": down})
        truth.append(x)
        x = plant.step(x, [], 0.02)
    config = {"variables": {"angle": {"good": 1, "limit": 2}, "rate": {"good": 8, "limit": 9}}}
    return monitored(samples, plant=plant, **config), np.array(truth)[::10]


def test_a_nonlinear_plant_with_numerical_jacobians_goes_over_the_top():
    records, truth = swing(Pendulum(), [0.2, 7.0])
    assert truth[-1, 0] > 4 * math.pi
    assert np.abs(column(records, "est_angle")).max() <= math.pi
    np.testing.assert_allclose(column(records, "est_rate")[5:], truth[5:, 1], atol=0.08)
    assert_close(records, swing(DifferentiatedPendulum(), [0.2, 7.0])[0], 1e-7)


def test_a_plant_that_raises_costs_a_restart_and_is_never_ok(caplog, engine):
    class Brittle(Pendulum):
        def step(self, x, u, dt):
            if x[0] > 0.4:
                raise ZeroDivisionError("too far")
            return super().step(x, u, dt)

    records, _ = swing(Brittle(), [0.0, 0.0])
    assert statuses(records, 1) == {"ok"}
    samples = [{"t": step / 10, "across": 0.6, "down": 0.8} for step in range(50)]
    records = monitored(
        samples, plant=Brittle, variables={"angle": {"good": 1, "limit": 2}}, engine=engine
    )
    assert statuses(records) == {"idle"}
    assert "diverged" in records[-1]["cause"]
    assert caplog.text.count("ZeroDivisionError: too far") == 1


def test_arrays_give_the_same_numbers_as_records(engine):
    samples = list(roughened(flight("fixed-fault", seconds=35)))
    monitor, records = Monitor.from_config({"engine": engine}), monitored(samples, engine=engine)
    with pytest.raises(SampleError, match="'z' must be a column of 2 numbers"):
        monitor.update_arrays({"t": [0, 1], "z": [10]})
    columns = monitor.update_arrays({key: column(samples, key) for key in flight()[0]})
    texts = {"vehicle", "status", "cause", "cause_kinds", "cause_statuses"}
    assert columns.keys() == {key for each in records for key in each} - texts
    for key, values in columns.items():
        np.testing.assert_array_equal(values, column(records, key))


def test_a_null_is_announced_to_the_checks_once_and_every_value_is():
    monitor = Monitor.from_config(series_config())
    sample = monitor._pipeline.sample
    flag, announced = sample.arrival_flag(sample.claim(["slow"])), []
    for step, value in enumerate([1.0, 1.0, None, np.nan, 2.0, np.nan]):
        monitor.update({"t": step / 10, "v": 0.0, "slow": value})
        announced.append(flag.is_set)
        flag.is_set = False
    assert announced == [True, True, True, False, True, True]
