"""Q and R of plants with a model, against the truth of a simulation."""

import math
import re
import shutil
import tomllib

import numpy as np
import pytest

from models.linear import Linear
from monitor import ConfigError, InputError, Monitor
from monitor.calibration.calibrate import calibrate
from monitor.calibration.draft import Draft
from monitor.config.load import load_config, load_model
from sim.closed_loop import PlantFault, simulate
from sim.dc_motor import run_motor
from tests.support import first_alarm, recorded, statuses

SPRING = {
    "states": ["position", "speed"],
    "inputs": ["force"],
    "A": [[0, 1], [-4, -0.4]],
    "B": [[0], [1]],
    "Q": [2e-3, 0.05],
    "R": [1e-4, 4e-3],
}
PENDULUM = """
import math

class Pendulum:
    states, inputs, outputs = ["angle", "rate"], ["torque"], ["angle", "height"]
    angles, max_step = ["angle"], 0.01

    def __init__(self, drift=(1e-4, 0.02), noise=(1e-4, 4e-4), signals=0):
        self.drift, self.measurement_noise = drift, noise

    def step(self, x, u, dt):
        return [x[0] + dt * x[1], x[1] + dt * (u[0] - 2 * math.sin(x[0]) - x[1])]

    def measure(self, x):
        return [x[0], -math.cos(x[0])]

    def process_noise(self, dt):
        return [dt * each for each in self.drift]
"""


def run(make_plant, parameters, duration=120, period=0.02, seed=0, bias=0.0):
    inputs = make_plant(**parameters).inputs

    def push(t, readings):
        return dict.fromkeys(inputs, bias + math.sin(0.7 * t))

    return list(simulate(make_plant, parameters, push, duration=duration, period=period, seed=seed))


def start_file(folder, settings):
    (path := folder / "start.toml").write_text(Draft(settings).text(""), "utf-8")
    return str(path)


def calibrated(tmp_path, settings, *runs):
    paths = [recorded(tmp_path / f"{i}.jsonl", samples) for i, samples in enumerate(runs)]
    text = calibrate(paths, start_file(tmp_path, settings))
    return tomllib.loads(text), re.sub(r"\n# ", " ", text)


def linear(**changes):
    return {"plant": "linear", "parameters": SPRING | changes}


def assert_near_the_truth(config, within=0.15):
    for key in "QR":
        assert config["parameters"][key] == pytest.approx(SPRING[key], rel=within)


@pytest.mark.parametrize(("q", "r"), [(100, 0.01), (0.01, 100), (0, 0)])
def test_q_and_r_are_found_from_any_guess(tmp_path, q, r):
    guess = linear(Q=[q * each for each in SPRING["Q"]], R=[r * each for each in SPRING["R"]])
    config, text = calibrated(tmp_path, guess, run(Linear, SPRING))
    assert_near_the_truth(config)
    assert "and they are white" in text and "identifiable" not in text
    assert 1.2 <= config["model"]["noise_margin"] < 1.5
    assert statuses(Monitor.from_config(config).update_many(run(Linear, SPRING, seed=1)), 2) == {
        "ok"
    }


def test_outliers_missing_readings_two_rates_and_gaps_do_not_mislead_it(tmp_path):
    random, runs = np.random.default_rng(1), []
    for seed in (1, 2, 3):
        samples = run(Linear, SPRING, 160, seed=seed)
        for i, sample in enumerate(samples):
            if random.random() < 0.01:
                sample["position"] += random.choice([0.15, -0.3, 50])
            if random.random() < 0.2:
                sample["position"] = None
            if i % 5:
                del sample["speed"]
        runs.append(samples[:3000] + samples[3500:])
    config, text = calibrated(tmp_path, linear(Q=[1, 1], R=[1, 1]), *runs)
    assert_near_the_truth(config, 0.2)
    assert 130 < int(re.search(r"outliers: (\d+)", text)[1]) < 300


def test_what_the_readings_cannot_tell_is_said(tmp_path, caplog):
    plant = {"states": ["a", "b", "unseen"], "outputs": ["sum"], "C": [[1, 1, 0]]}
    plant |= {"A": (-np.eye(3)).tolist(), "Q": [0.3, 0.1, 1.0], "R": [0.01]}
    guess = {"plant": "linear", "parameters": plant | {"Q": [30, 10, 7]}}
    config, text = calibrated(tmp_path, guess, run(Linear, plant))
    a, b, unseen = config["parameters"]["Q"]
    assert a + b == pytest.approx(0.4, rel=0.15) and unseen == 7
    for place in (text, caplog.text):
        assert re.findall(r"(\w of \w+) is not identifiable", place) == [
            "Q of a",
            "Q of b",
            "Q of unseen",
        ]


def test_correlated_noise_keeps_its_shape(tmp_path):
    Q = np.outer([0.1, 0.3], [0.1, 0.3]) / 3
    samples = run(Linear, SPRING | {"Q": Q.tolist()})
    config, _ = calibrated(tmp_path, linear(Q=(70 * Q).tolist()), samples)
    assert np.array(config["parameters"]["Q"]) == pytest.approx(Q, rel=0.15)


def test_a_motor_that_is_calibrated_shows_a_fault_that_its_guesses_hid(tmp_path):
    guess = {"current_noise": 0.2, "speed_noise": 2.0, "current_drift": 0.0, "speed_drift": 3.0}
    start = {"plant": "dc-motor", "parameters": guess}
    config, _ = calibrated(tmp_path, start, run_motor(100))
    truth = {"current_noise": 0.02, "speed_noise": 0.2, "current_drift": 0.05, "speed_drift": 0.3}
    assert config["parameters"] == pytest.approx(truth, rel=0.15)
    assert config["variables"]["speed"]["setpoint"] == "streamed"
    faulty = list(run_motor(60, [PlantFault("sensor:speed", 1.0, 40)], seed=1))
    assert 40 < first_alarm(Monitor.from_config(config).update_many(faulty)) < 45
    guessed = Monitor.from_config(start | {"variables": config["variables"]})
    assert statuses(guessed.update_many(faulty), 2) == {"ok"}


def test_a_wrong_model_is_warned_of(tmp_path, caplog):
    _, text = calibrated(
        tmp_path, {"plant": "dc-motor"}, run_motor(40, parameters={"resistance": 1.3})
    )
    assert "The model does not fit" in text and "The model does not fit" in caplog.text


def test_the_margin_grows_until_unsteady_noise_raises_no_alarm(tmp_path):
    loud = run(Linear, SPRING | {"R": [8e-4, 4e-3]}, 10, seed=1)
    config, text = calibrated(tmp_path, linear(), run(Linear, SPRING), loud)
    assert "With it, 0 of their" in text and 2 < config["model"]["noise_margin"] < 10


def test_a_nonlinear_plant_s_file_loads_from_anywhere_and_keeps_the_user_s_settings(
    profust, tmp_path
):
    for folder in ("project/plant", "project/configs"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "project/plant/pendulum.py").write_text(PENDULUM)
    own = {"setpoint": 0.1, "good": [-3.14, 3.14], "limit": [-3.1415, 3.14159]}
    settings = {"plant": "pendulum:Pendulum", "variables": {"angle": own, "rate": {"weight": 2}}}
    settings |= {
        "parameters": {"drift": [0, 1], "noise": [1, 0], "signals": 3},
        "status": {"settle": 2},
    }
    start = start_file(tmp_path / "project/plant", settings)
    exec(PENDULUM, module := {})
    samples = run(module["Pendulum"], {}, period=0.01, bias=2.5)[::3]  # it goes round and round
    recorded(tmp_path / "a.jsonl", samples)
    done = profust.run("calibrate", "a.jsonl", "--config", start, "--out", "project/configs/c.toml")
    assert "mean NIS" in done.log()
    moved = shutil.move(tmp_path / "project", tmp_path / "elsewhere") / "configs/c.toml"
    config = tomllib.loads(moved.read_text("utf-8"))
    assert config["plant"] == "../plant/pendulum.py:Pendulum"
    assert (config["parameters"], config["status"]) == (settings["parameters"], settings["status"])
    assert config["variables"]["angle"] == own and config["variables"]["rate"]["weight"] == 2
    assert config["noise"]["outputs"] == pytest.approx({"angle": 1e-4, "height": 4e-4}, rel=0.15)
    assert config["noise"]["states"]["rate"] == pytest.approx(0.02, rel=0.35)
    assert not any(
        "model" in each.get("cause", "") for each in Monitor.from_config(moved).update_many(samples)
    )


@pytest.mark.parametrize(
    ("samples", "why"),
    [
        (run(Linear, SPRING, 0.5), "too little to estimate"),
        (
            [{"t": k / 50, "position": 0.0, "speed": 0.0} for k in range(500)],
            "lack the input force",
        ),
    ],
)
def test_recordings_that_cannot_tell_are_refused(tmp_path, samples, why):
    with pytest.raises(InputError, match=why):
        calibrated(tmp_path, linear(), samples)


@pytest.mark.parametrize("engine", ["compiled", "filterpy"])
def test_the_noise_table_takes_the_place_of_a_plant_s_own(engine):
    plant = {"states": ["a", "b"], "A": [[0, 0], [0, 0]], "Q": [1, 2], "R": [3, 4]}
    rest = {"plant": "linear", "engine": engine, "variables": {"a": {"good": 9, "limit": 10}}}
    noise = {"states": {"a": 0.1}, "outputs": {"a": 0.5}}
    samples = run(Linear, plant, 5)
    overridden, edited = (
        Monitor.from_config(rest | each).update_many(samples)[-1]
        for each in (
            {"parameters": plant, "noise": noise},
            {"parameters": plant | {"Q": [0.1, 2], "R": [0.5, 4]}},
        )
    )
    assert overridden == pytest.approx(edited)
    assert type(load_model(rest | {"parameters": plant}).plant).__name__ == "Linear"
    with pytest.raises(ConfigError, match=r"noise\.states.*did you mean 'speed'"):
        load_config(linear() | {"noise": {"states": {"sped": 1}}})


def test_the_noise_table_holds_in_the_models_of_faults_and_they_survive_calibration(tmp_path):
    start = {"plant": "dc-motor", "faults": {"sensors": ["speed"], "parameters": ["friction"]}}
    start |= {"noise": {"states": {"speed": 9.0}, "outputs": {"speed": 0.0}}}
    settings, _ = calibrated(tmp_path, start, run_motor(30))
    assert settings["faults"] == start["faults"] and "parameters" not in settings
    config = load_config(settings)
    worn = config.faults[1].model_at(5, config.model)
    assert worn.plant.friction > 0.001
    assert worn.R[1, 1] == settings["noise"]["outputs"]["speed"] == pytest.approx(0.04, rel=0.1)
    Q = worn.transition(worn.x0, worn.u0, 0.01)[2]
    assert Q[1, 1] == pytest.approx(0.01 * settings["noise"]["states"]["speed"])
