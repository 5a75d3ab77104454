"""The kind `model`, on the innovations of a plant's own filter."""

import itertools
import math

import numpy as np
import pytest
from scipy.stats import chi2

from models.dc_motor import DcMotor
from monitor import Check, ConfigError, Index, Monitor
from monitor.checks.model.chi_square import upper_quantile
from monitor.checks.model.innovation_test import InnovationTest
from sim.closed_loop import PlantFault, simulate
from sim.dc_motor import run_motor
from tests.machines import MOTOR, TANK, misfits, run_tank
from tests.support import assert_close, column, flight, monitored, series, series_config, statuses

# Two sensors of a level that the model knows little about.
PAIR = {
    "plant": "linear",
    "parameters": {
        "states": ["level"],
        "outputs": ["a", "b"],
        **{"A": [[0]], "C": [[1], [1]], "Q": [10.0], "R": [1e-4, 1e-4]},
    },
    "variables": {"level": {"good": 1e3, "limit": 2e3}},
}


def pair_samples(count=600):
    chance = np.random.default_rng(1)
    readings = np.cumsum(chance.normal(size=count))[:, None] + chance.normal(0, 0.01, (count, 2))
    return [{"t": k / 10, "a": a, "b": b} for k, (a, b) in enumerate(readings.tolist())]


@pytest.mark.parametrize("dof", [1, 2, 7, 32, 1664])
@pytest.mark.parametrize("probability", [0.01, 1e-12])
def test_the_quantiles_are_scipys(probability, dof):
    assert upper_quantile(probability, dof) == pytest.approx(chi2.isf(probability, dof))


@pytest.mark.parametrize("size", [1, 3])
def test_white_noise_is_over_the_threshold_about_as_often_as_is_set_and_no_more(size):
    test, probability, over = InnovationTest(size, 3), 2**-7, 0
    test.set_rate(3600 * probability, 1.0)
    rows = np.random.default_rng(size).normal(size=(20_000, size))
    for row in rows:
        test.update(row)
        over += test.take_ratio() > 1
    assert 0.3 < over / len(rows) / probability < 1.1


def test_a_bias_that_the_controller_hides_from_the_bands_is_found_and_clears():
    records = monitored(run_motor(30, [PlantFault("sensor:speed", 10.0, 10, end=15)]), **MOTOR)
    assert statuses(records, 1.5, 9.9) == statuses(records, 25) == {"ok"}
    assert column(records, "ppr", 2).min() > 0.99
    during = [each for each in records if 10.2 <= each["t"] <= 15]
    assert misfits(during) == during
    assert column(during, "ppr_model").max() < 0.8
    assert np.isfinite(column(during, "forecast_model")).all()
    assert all(each["ppr_overall"] == each["ppr_model"] for each in during)


def test_it_names_the_signal_at_odds():
    records = monitored(run_tank(300, [PlantFault("actuator:heat", 0.8, 200)]), **TANK)
    assert {each["cause"] for each in misfits(records)} == {"temperature at odds with the model"}
    assert np.mean(column(records, "innovation_temperature", 220)) < -2
    assert np.std(column(records, "innovation_level", 10)) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("process", "measurement"), [*itertools.product((1 / 3, 3), repeat=2), (1 / 30, 1 / 30)]
)
def test_guessed_noises_raise_no_alarm(process, measurement):
    guessed = TANK | {"parameters": {"process": process, "measurement": measurement}}
    records = monitored(run_tank(600), **guessed)
    assert not misfits(records)
    assert "ppr_model" in records[-1]


def test_a_margin_that_is_given_is_not_widened(caplog):
    guessed = TANK | {"parameters": {"process": 1 / 30, "measurement": 1 / 30}}
    assert misfits(monitored(run_tank(100), **guessed, model={"noise_margin": 3}))
    assert "times the variance" not in caplog.text
    monitored(run_tank(100), **guessed)
    assert "times the variance that Q and R allow" in caplog.text


def test_a_fault_from_the_first_sample_is_not_learnt_as_noise():
    records = monitored(run_motor(10, [PlantFault("sensor:speed", 10.0)]), **MOTOR)
    assert statuses(records, 2) <= {"warning", "critical"}


@pytest.mark.parametrize("spoilt", [[400], [400, 401], range(200, 800, 50)])
def test_outliers_alone_raise_no_alarm(spoilt):
    samples = list(run_motor(8))
    for number in spoilt:
        samples[number]["speed"] += 1000
    assert statuses(monitored(samples, **MOTOR), 1.5) == {"ok"}


def test_readings_that_the_gate_sets_aside_are_evidence():
    samples = list(run_motor(8))
    for sample in samples[400::5]:
        sample["speed"] += 50
    monitor = Monitor.from_config(MOTOR)
    found = misfits(monitor.update_many(samples))
    assert monitor.counts["gated"] == len(samples[400::5])
    assert "speed at odds with the model" in found[-1]["cause"]


def test_a_step_that_the_filter_follows_at_once_is_found():
    settings = series_config(band={"good": 50, "limit": 60}, model={"enabled": True})
    noise = np.random.default_rng(0).normal(0, 0.01, 300)
    records = monitored(series(noise + (np.arange(300) >= 200)), **settings)
    assert 20 < misfits(records)[0]["t"] < 20.5


def test_sensors_that_disagree_are_found_though_the_state_is_uncertain():
    samples = pair_samples()
    for sample in samples[300:]:
        sample["b"] += 0.05  # a twentieth of what the level moves in one step
    assert 30 < misfits(monitored(samples, **PAIR))[0]["t"] < 31.5


def test_both_engines_agree():
    samples = pair_samples(200)
    for sample in samples[100:]:
        sample["a"] += 0.1
    correlated = PAIR | {"parameters": PAIR["parameters"] | {"R": [[1e-4, 3e-5], [3e-5, 1e-4]]}}
    records = monitored(samples, **correlated)
    assert misfits(records)
    assert_close(records, monitored(samples, **correlated, engine="filterpy"), 1e-6)


def test_readings_that_come_far_less_often_than_the_inputs_are_tested():
    samples = run_tank(1500, [PlantFault("actuator:heat", 0.97, 1000)])
    for number, sample in enumerate(samples):
        if number % 20:
            del sample["level"], sample["temperature"]
    records = monitored(samples, **TANK)
    assert np.isfinite(column(records, "ppr_model", 200)).all()
    assert 1000 < misfits(records)[0]["t"] < 1200


def test_only_a_plant_with_dynamics_and_no_diagnosis_of_its_own_has_it_unasked():
    assert "ppr_model" not in monitored(series(range(50)), **series_config())[-1]
    assert "ppr_model" not in monitored(run_motor(3), **MOTOR, model={"enabled": False})[-1]
    samples = flight("fault-free", seconds=20.0)
    assert "ppr_model" not in monitored(samples, plant="quadrotor")[-1]
    records = monitored(samples, plant="quadrotor", model={"enabled": True})
    assert records[-1]["ppr_model"] == 1
    assert not misfits(records)


def test_a_variable_or_a_users_index_keeps_a_key_that_it_had():
    class Own(Check):
        def __init__(self):
            self.indices = [Index("innovation_speed")]

        def assess(self, assessment):
            self.indices[0].value = math.pi

    last = monitored(run_motor(3), **MOTOR, checks={"own": {"check": Own}})[-1]
    assert last["innovation_speed"] == math.pi
    plant = {"states": ["model"], "A": [[-1]], "Q": [1], "R": [1]}
    band = {"model": {"good": 1, "limit": 2}}
    samples = [{"t": k, "model": 9.0 + k % 2} for k in range(30)]
    last = monitored(samples, plant="linear", parameters=plant, variables=band)[-1]
    assert last["cause"] == "model outside its band"


def test_a_bad_setting_is_named():
    with pytest.raises(ConfigError, match=r"model\.noise_margin"):
        Monitor.from_config(MOTOR | {"model": {"noise_margin": 0.5}})


def test_a_model_that_has_never_fitted_only_warns_and_says_what_to_do(caplog):
    records = monitored(run_motor(10, parameters={"torque_constant": 0.15}), **MOTOR)
    assert statuses(records, 2) == {"warning"}
    assert caplog.text.count("have not fitted the model from the start") == 1
    later = PlantFault("parameter:torque_constant", 0.15, 5)
    assert statuses(monitored(run_motor(10, [later]), **MOTOR), 7) == {"critical"}


@pytest.mark.parametrize("stop", [0, 5])
def test_a_missing_input_is_named_and_is_no_fault_of_the_plant(stop):
    samples = list(run_motor(10))
    for sample in samples[100 * stop :]:
        del sample["armature_voltage"]
    records = monitored(samples, **MOTOR, faults={"actuators": ["armature_voltage"]})
    assert column(records, "ppr_model", 2).min() > 0.5
    assert "the model, which has no data for armature_voltage" in records[-1]["cause"]
    assert not any("fault" in each for each in records)


def test_an_input_may_be_sent_only_when_it_changes():
    samples = run_tank(400, [PlantFault("actuator:heat", 0.8, 300)])
    sparse = [samples[0]] + [
        {key: value for key, value in each.items() if key != "heat" or value != before["heat"]}
        for before, each in itertools.pairwise(samples)
    ]
    settings = TANK | {"faults": {"actuators": ["heat"]}}
    assert monitored(sparse, **settings) == monitored(samples, **settings)


def test_samples_that_are_lost_as_an_input_steps_raise_no_alarm_and_hide_no_fault():
    def stepped(t, readings):
        return {"armature_voltage": 11.0 + 3 * (t % 4 > 2), "speed_sp": readings["speed"]}

    def records(faults):
        timing = {"duration": 15, "period": 0.01, "initial_state": (1, 100)}
        samples = simulate(DcMotor, {}, stepped, faults=faults, **timing)
        return monitored((each for each in samples if 0.05 < each["t"] % 2 < 1.95), **MOTOR)

    assert not misfits(records([]))
    assert "ok" not in statuses(records([PlantFault("sensor:speed", 10, 5)]), 5.5)
