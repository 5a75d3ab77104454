"""Remaining life from the history of a graded quantity."""

import numpy as np
import pytest

from monitor import Check, Index, Monitor
from monitor.checks.life.history import COUNT, MEAN, VARIANCE, BinnedHistory
from monitor.core.causes import findings_of
from monitor.errors import ConfigError
from sim.closed_loop import PlantFault
from sim.dc_motor import run_motor
from tests import wear
from tests.monitor.service.test_checkpoint import resumed, saved_after
from tests.support import causes, column, monitored, multirotor_flight, series, series_config
from tests.wear import HOUR, KEYS, lives


def hourly(values, seed=0):
    noisy = values + np.random.default_rng(seed).normal(0, 0.1, len(values))
    return [{"t": hour * HOUR, "v": float(each)} for hour, each in enumerate(noisy)]


def assert_predicts(life, left, tolerance=0.15):
    low, median, high = life
    assert low < left < high
    assert median == pytest.approx(left, rel=tolerance)


def test_exponential_wear_is_not_taken_for_a_line():
    values = 10 * np.expm1(np.arange(151) / 43) / np.expm1(200 / 43)
    settings = wear.config(noise=0.02) | {"forecast": {"lookahead": 300}}
    readings = values + np.random.default_rng(0).normal(0, 0.02, 151)
    record = monitored([{"t": i * HOUR, "v": v} for i, v in enumerate(readings)], **settings)[-1]
    assert record["time_to_limit"] > 90 * HOUR
    assert_predicts([record[key] / HOUR for key in KEYS], 50, 0.05)
    assert record["life_limited_by"] == "v"
    assert record["status"] == "ok"


@pytest.mark.parametrize("growth", [0, 3])
def test_the_interval_covers_and_is_narrow(growth):
    found = np.array([lives(wear.wear(400, growth)[:321], 0.2, seed=i)[-1] for i in range(30)])
    assert np.mean((found[:, 0] <= 80) & (found[:, 2] >= 80)) >= 0.85
    assert np.median(found[:, 2] - found[:, 0]) < 25


@pytest.mark.parametrize("step", [0.2, 86400.0])
@pytest.mark.parametrize("sign", [1, -1])
def test_any_time_scale_direction_and_baseline(step, sign):
    assert_predicts(lives(sign * wear.wear(1000, 2, baseline=2)[:801], step=step)[-1], 200)


def test_a_day_of_wear_after_a_year_of_health():
    steps = 366 * 1440
    found = lives(wear.wear(steps, 2, onset=365 / 366)[:-360], step=60.0)
    assert np.isnan(found[:-1080]).all()
    assert_predicts(found[-1], 361)


def test_the_history_is_small_and_loses_nothing():
    history, values = BinnedHistory(), np.random.default_rng(0).normal(3, 2, 100_000)
    for i, value in enumerate(values.tolist()):
        history.add(i, i, value)
    counts, means, variances = history.bins[:, [COUNT, MEAN, VARIANCE]].T
    assert len(counts) < 400
    assert counts.sum() == len(values)
    assert np.average(means**2 + variances, weights=counts) == pytest.approx(np.mean(values**2))


@pytest.mark.parametrize(
    "make",
    [
        lambda i, random: 0 * i,
        lambda i, random: wear.wander(random, len(i), 1.2, 100),
        lambda i, random: 4.0 * (i > 500) - 7.0 * (i > 2000) + 6.0 * (i > 4000),
        lambda i, random: 4 * np.sin(2 * np.pi * (i / 1440 + random.random())),
        lambda i, random: -4 * np.expm1(-i / 60),
        lambda i, random: np.minimum(i / 50 - 14, 0),
    ],
    ids=["noise", "wander", "steps", "daily cycle", "warm-up", "recovery"],
)
def test_healthy_variation_gives_no_life(make):
    for seed in range(5):
        values = make(np.arange(6000), np.random.default_rng([seed, 5]))
        assert np.isnan(lives(values, step=60.0, seed=seed)).all()


def test_slow_wear_within_good_waits_for_one_cycle():
    values = wear.wear(1440)[:600]
    assert np.isnan(lives(values, step=60.0)).all()
    assert_predicts(lives(values, step=60.0, settings=wear.config(0.1, 60.0, cycle=0))[-1], 841)


def test_setpoint_steps_neither_give_a_life_nor_hide_one():
    setpoints = 3.0 * (np.arange(801) // 100 % 2)
    followed = np.convolve(setpoints, np.ones(3) / 3)[:801]
    assert np.isnan(lives(followed, v_sp=setpoints)).all()
    assert_predicts(lives(followed + wear.wear(1000)[:801], v_sp=setpoints)[-1], 200)


@pytest.mark.parametrize("shift", [500.0, -5000.0], ids=["gap", "clock reset"])
def test_a_break_in_the_work_loses_nothing(shift):
    hours = np.arange(401.0)
    found = lives(wear.wear(500, 2)[:401], t=HOUR * (hours + shift * (hours > 390)))
    assert_predicts(found[-1], 100)


def test_wear_that_goes_on_through_a_gap():
    hours = np.r_[0:250, 330:401]
    assert_predicts(lives(wear.wear(500, 2)[hours], t=HOUR * hours)[-1], 100)


def test_idle_time_does_not_count():
    is_working = np.arange(1200) // 50 % 3 == 0
    values = wear.wear(500)[np.cumsum(is_working)] * is_working
    found = lives(values, airborne=is_working)
    assert_predicts(found[-1], 100)
    assert found[-1, 1] == found[-90, 1]


def test_a_repair_starts_anew_and_an_outlier_does_not():
    first = wear.wear(300)[:271]
    first[240:243] = 0
    found = lives(np.concatenate([first, wear.wear(600)[:481]]))
    assert found[245, 1] == pytest.approx(55, rel=0.2)
    assert np.isnan(found[285:320]).all()
    assert_predicts(found[-1], 120)


def test_a_worn_out_quantity_has_no_life_left_and_wear_that_stops_has_no_end():
    assert (lives(np.minimum(np.arange(900) / 30, 12))[330:] == 0).all()
    found = lives(np.minimum(np.arange(900) / 30, 7))
    assert np.isfinite(found[200]).all()
    assert np.isnan(found[300:]).all()


def test_life_ends_at_the_critical_level_that_is_set():
    settings = wear.config() | {"status": {"critical_below": 0.2}}
    assert_predicts(lives(wear.wear(500)[:401], settings=settings)[-1], 250)


def test_the_first_to_wear_out_is_named():
    settings = wear.config()
    for table in (settings["parameters"]["signals"], settings["variables"]):
        table["w"] = table["v"]
    samples = [each | {"w": 1.2 * each["v"]} for each in hourly(wear.wear(600)[:401])]
    record = monitored(samples, **settings)[-1]
    assert record["life_limited_by"] == "w"
    assert_predicts([record[key] / HOUR for key in KEYS], 100)


def test_alarms_come_only_where_they_are_set():
    samples = hourly(wear.wear(500)[:471])
    assert not any("life" in each for each in causes(monitored(samples, **wear.config())))
    settings = wear.config(warning_within=100 * HOUR, critical_within=50 * HOUR)
    records = monitored(samples, **settings)
    found = [findings_of(records[hour]).get("life", [None])[0] for hour in (360, 420, 470)]
    assert found == [None, "warning", "critical"]


def test_a_checkpoint_keeps_the_history():
    samples, settings = hourly(wear.wear(500, 2)[:450]), wear.config()
    records = monitored(samples, **settings)
    for cut in (100, 400):
        later = resumed(saved_after(samples[:cut], **settings), samples[cut:], **settings)
        assert later == records[cut:]
    assert "remaining_life" in records[400]


def test_the_size_of_a_fault_has_a_life_until_the_fault_has_gone():
    fault = PlantFault("actuator:armature_voltage", 0.5, start=10, ramp=100, end=80)
    bands = {fault.target: {"good": 0.3, "limit": 0.7}}
    records = monitored(
        run_motor(100, [fault]),
        plant="dc-motor",
        variables={"speed": {"setpoint": "streamed", "good": 30, "limit": 60}},
        faults={"actuators": ["armature_voltage"], "bands": bands},
    )
    record = next(each for each in records if each["t"] >= 70)
    assert record["life_limited_by"] == fault.target
    assert_predicts([record[key] for key in KEYS], 40)
    assert "remaining_life" not in records[-1]


def with_friction(seconds, fault, seed):
    return monitored(
        run_motor(seconds, [fault], seed=seed),
        plant="dc-motor",
        variables={"speed": {"setpoint": "streamed", "good": 30, "limit": 60}},
        faults={"parameters": ["friction"]},
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_drifting_parameter_has_a_life(seed):
    records = with_friction(150, PlantFault("parameter:friction", 0.0013, start=10, ramp=180), seed)
    end = next(each["t"] for each in records if each.get("ppr_fault", 1) < 0.5)
    record = next(each for each in records if each["t"] >= end - 25)
    assert_predicts([record[key] for key in KEYS], 25, 0.35)


@pytest.mark.parametrize("size", [0.00107, 0.00112, 0.00117])
def test_a_parameter_that_steps_and_stays_has_none(size):
    records = with_friction(100, PlantFault("parameter:friction", size, start=10), 0)
    assert records[-1]["fault"] == "parameter:friction"
    assert not any("remaining_life" in each for each in records)


def test_a_filter_that_lags_does_not_lengthen_the_life():
    values = np.r_[np.zeros(3000), wear.wear(3000, 4)[:-60]]
    settings = wear.config(0.25, 60.0, drift=1e-8)
    assert_predicts(lives(values, 0.25, 60.0, settings=settings)[-1], 60)


def test_readings_that_are_not_the_variable_itself_are_not_fitted():
    settings = wear.config() | {
        "plant": "linear",
        "parameters": {
            "states": ["v"],
            "A": [[0]],
            "C": [[2]],
            "outputs": ["v"],
            "Q": [1e-5],
            "R": [0.01],
        },
    }
    assert_predicts(lives(2 * wear.wear(500)[:401], settings=settings)[-1], 100)


def test_an_aircraft_has_it_only_when_asked():
    samples = [
        each | {"vibration": 10 + each["t"] / 2} for each in multirotor_flight(duration=60.0)
    ]
    assert not any("remaining_life" in each for each in monitored(samples, plant="multirotor"))
    record = monitored(samples, plant="multirotor", life={"enabled": True})[-1]
    assert record["life_limited_by"] == "vibration"
    assert record["remaining_life"] == pytest.approx(25, rel=0.2)  # 52.5 m/s² is critical


def own_check(key):
    class Own(Check):
        def __init__(self):
            self.indices = [Index(key)]

        def assess(self, assessment):
            self.indices[0].value = 7.0

    return {"checks": {"own": {"check": Own}}}


@pytest.mark.parametrize("key", ["remaining_life", "life_limited_by", "fault", "fault_candidates"])
def test_a_users_index_keeps_its_key(key):
    monitor = Monitor.from_config(wear.config() | own_check(key))
    assert monitor.update_many(hourly(wear.wear(300)))[250][key] == 7.0


@pytest.mark.parametrize("key", ["fault", "fault_candidates", "fault_size"])
def test_a_users_index_does_not_silence_declared_faults(key):
    variables, faults = {"speed": {"good": 30, "limit": 60}}, {"sensors": ["speed"]}
    with pytest.raises(ConfigError, match=f"'{key}' is in the records already"):
        monitored([], plant="dc-motor", variables=variables, faults=faults, **own_check(key))


def test_a_long_lookahead_gives_every_forecast_of_the_default_and_more():
    samples = series(np.linspace(0, 1.4, 1500) + np.random.default_rng(0).normal(0, 0.01, 1500))
    usual, long = (
        column(monitored(samples, **series_config(forecast={"lookahead": n})), "time_to_limit")
        for n in (150, 100_000)
    )
    is_given = np.isfinite(usual)
    assert 0 < is_given.sum() < np.isfinite(long).sum()
    np.testing.assert_array_equal(long[is_given], usual[is_given])
