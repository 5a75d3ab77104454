"""The kind `fault`, on simulated plants in closed loop."""

import itertools
import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest

from models.linear import Linear
from monitor import ConfigError, Monitor
from monitor.checks.faults.check import FaultCheck
from sim.closed_loop import PlantFault, simulate
from tests.monitor.service.test_checkpoint import resumed, saved_after
from tests.plants import MOTOR, TANKS, ThreeTanks

CASES = [pytest.param(rig, each, id=each) for rig in (MOTOR, TANKS) for each in rig.targets]
VOLTAGE = "actuator:armature_voltage"


def records_of(config, samples):
    return Monitor.from_config(config).update_many(samples)


def names(records):
    """What `fault` says in turn, with None for nothing."""
    return [name for name, _ in itertools.groupby(each.get("fault") for each in records)]


def assert_named(record, fault, healthy):
    assert record["fault"] == fault.target
    assert record["fault_size"] - healthy == pytest.approx(fault.size - healthy, rel=0.1)
    assert record["status"] in ("warning", "critical")
    assert record["cause_kinds"].split(",")[0] == "fault"


@pytest.mark.parametrize(("rig", "target"), CASES)
@pytest.mark.parametrize(("start", "ramp"), [(500, 0), (0, 0), (200, 1000)])
def test_a_step_a_standing_fault_and_a_drift_are_named(rig, target, start, ramp):
    fault = rig.fault(target, -0.2, start=start * rig.period, ramp=ramp * rig.period)
    records = records_of(rig.config(), rig.samples(2500, fault))
    assert_named(records[-1], fault, rig.healthy(target))
    assert all(target in each.split(",") for each in names(records) if each)
    assert not any("fault" in each for each in records if each["t"] < fault.start)


@pytest.mark.parametrize(("Q", "R"), [(1, 1), (3, 3), (1 / 3, 1 / 3), (3, 1 / 3), (1 / 3, 3)])
@pytest.mark.parametrize("rig", [MOTOR, TANKS], ids=["motor", "tanks"])
def test_a_healthy_plant_is_quiet_with_wrong_noises(rig, Q, R):
    monitor = Monitor.from_config(rig.config(Q, R))
    records = monitor.update_many(rig.samples(8000))
    assert names(records) == [None]
    assert records[-1]["ppr_fault"] == records[-1]["forecast_fault"] == 1
    assert monitor._pipeline.get(FaultCheck).bank.row == 0  # it never ran, and so cost nothing


def test_a_fault_that_has_gone_is_withdrawn_and_the_next_is_found():
    first, second = PlantFault("sensor:speed", 10, 3, end=8), PlantFault(VOLTAGE, 0.8, 15)
    records = records_of(MOTOR.config(), MOTOR.samples(2000, first, second))
    assert names(records) == [None, first.target, None, second.target]
    between = next(each for each in records if each["t"] >= 14)
    assert between["ppr_fault"] == 1
    assert not {"fault_size", "std_fault_size", "fault_candidates"} & between.keys()


def test_an_idle_actuator_is_not_cleared():
    def controller(t, readings):
        return {"armature_voltage": 11.0 * (t < 8)}

    rig = replace(MOTOR, controller=lambda period: controller)
    fault = PlantFault(VOLTAGE, 0.7, 3)
    assert_named(records_of(rig.config(), rig.samples(4000, fault))[-1], fault, 1)


@pytest.mark.parametrize("target", ["sensor:speed", "parameter:resistance", "parameter:friction"])
def test_a_fault_that_is_not_declared_is_not_pinned_on_another(target):
    config = MOTOR.config()
    config["faults"][f"{target.split(':')[0]}s"].remove(target.split(":")[1])
    late = records_of(config, MOTOR.samples(3000, MOTOR.fault(target, 0.25, start=3)))[60:]
    assert names(late) == [None]
    assert "ppr_fault" not in late[-1]
    assert "model" in late[-1]["cause_kinds"]


def test_faults_that_act_alike_are_named_together():
    class Pumped(ThreeTanks):
        def __init__(self, slip, **others):
            super().__init__(**others)
            self.slip = slip

        def step(self, x, u, dt):
            return super().step(x, [u[0] / self.slip, u[1]], dt)

    rig = replace(TANKS, plant=Pumped, parameters={"slip": 1.0, **TANKS.parameters})
    samples = rig.samples(2000, PlantFault("actuator:q1", 0.7, 200, ramp=1500))
    last = records_of(rig.config(parameters=["slip", "pipe"]), samples)[-1]
    assert last["fault"] == "actuator:q1,parameter:slip"
    assert "q1 actuator's effectiveness changed or parameter slip changed" in last["cause"]
    listed = [each.rsplit(" ", 2) for each in last["fault_candidates"].split("; ")]
    assert [float(each[1]) for each in listed] == [0.5, 0.5, 0, 0, 0, 0, 0]
    assert [float(each[2]) for each in listed[:2]] == pytest.approx([0.7, 1 / 0.7], rel=0.03)


def test_a_parameter_of_zero_may_grow():
    fault = PlantFault("parameter:leak", 0.05, 300)
    config = TANKS.config(parameters=["pipe", "leak"])
    assert_named(records_of(config, TANKS.samples(1000, fault))[-1], fault, 0)


def test_a_drift_has_a_time_to_its_limit():
    """The PPR is critical at a loss of 21 %, which this one reaches at 45 s."""
    records = records_of(MOTOR.config(), MOTOR.samples(3000, PlantFault(VOLTAGE, 0.5, 3, 100)))
    assert records[-1]["fault_time_to_limit"] == pytest.approx(15, abs=3)
    assert records[-1]["forecast_fault"] < records[-1]["ppr_fault"] < 0.8


@pytest.mark.parametrize(
    ("band", "status"),
    [
        (None, "warning"),
        ({"good": 0.15, "limit": 0.3}, "ok"),
        ({"good": 0, "limit": 0.1}, "critical"),
    ],
)
def test_a_band_of_its_own_grades_it(band, status):
    config = MOTOR.config(bands={VOLTAGE: band} if band else {}) | {"model": {"enabled": False}}
    last = records_of(config, MOTOR.samples(800, PlantFault(VOLTAGE, 0.9, 3)))[-1]
    assert (last["fault"], last["status"]) == (VOLTAGE, status)


def test_a_change_under_the_least_is_not_named():
    samples = MOTOR.samples(2000, PlantFault(VOLTAGE, 0.95, 3))
    assert names(records_of(MOTOR.config(least_change=0.08), samples)) == [None]
    assert names(records_of(MOTOR.config(), samples))[-1] == VOLTAGE


@pytest.mark.parametrize("target", [None, "sensor:speed", "parameter:resistance"])
@pytest.mark.parametrize("shift", [0.0, 30.0, -1000.0], ids=["steady", "gap", "clock reset"])
def test_slow_missing_and_wild_readings_and_breaks_change_no_verdict(target, shift):
    faults = [MOTOR.fault(target, 0.2, start=4)] if target else []
    samples, chance = MOTOR.samples(2500, *faults), random.Random(1)
    for number, sample in enumerate(samples):
        sample["speed"] += chance.uniform(-50, 50) * (chance.random() < 0.01)
        sample["speed"] = None if chance.random() < 0.1 else sample["speed"]
        sample["t"] += shift * (number > 1500)
        if number % 5:
            del sample["armature_current"]
    records = records_of(MOTOR.config(), samples)
    assert names(records).count(None) == 1
    assert records[-1].get("fault") == target


def test_wild_values_leave_the_records_well_formed():
    samples, chance = (
        TANKS.samples(1500, TANKS.fault("actuator:q1", -0.3, start=100)),
        random.Random(2),
    )
    for sample in samples[300:900:3]:
        sample[chance.choice(("h1", "h2", "q1"))] = chance.choice((0.0, -1e9, 1e29, 1e300))
    records = records_of(TANKS.config(), samples)
    json.dumps(records, allow_nan=False)
    assert all(0 <= each.get("ppr_fault", 0) <= 1 for each in records)
    assert "actuator:q1" in names(records)


SHAFT = {
    "states": ["angle", "rate"],
    "inputs": ["torque"],
    "angles": ["angle"],
    "A": [[0, 1], [0, -2]],
    "B": [[0], [4]],
    "Q": [1e-6, 1e-3],
    "R": [[1e-4, 1e-4], [1e-4, 4e-4]],
}


@pytest.mark.parametrize(
    ("fault", "healthy"),
    [
        (
            PlantFault("sensor:angle", 0.5, 5),
            0,
        ),  # the gate accepts it, and no later reading shows it
        (PlantFault("sensor:rate", 0.3, 5), 0),
        (PlantFault("parameter:A[2][2]", -2.4, 5), -2),
    ],
)
@pytest.mark.parametrize("engine", ["compiled", "filterpy"])
def test_a_turning_shaft_with_correlated_noise(fault, healthy, engine):
    samples = simulate(
        lambda **entry: Linear(**SHAFT | {"A": [[0, 1], [0, entry["A[2][2]"]]]}),
        {"A[2][2]": -2.0},
        lambda t, readings: {"torque": 2 + math.sin(3 * t)},
        duration=20,
        period=0.02,
        faults=[fault],
    )
    declared = {"sensors": ["angle", "rate"], "actuators": ["torque"], "parameters": ["A[2][2]"]}
    config = {"plant": "linear", "parameters": SHAFT, "faults": declared, "engine": engine}
    records = records_of(config | {"variables": {"rate": {"good": 9, "limit": 12}}}, samples)
    assert_named(records[-1], fault, healthy)


@pytest.mark.parametrize("rig", [MOTOR, TANKS], ids=["motor", "tanks"])
def test_it_goes_on_exactly_from_a_checkpoint(rig, caplog):
    fault = rig.fault(rig.targets[-1], 0.3, start=1100 * rig.period, end=1500 * rig.period)
    samples, config = rig.samples(1800, fault), rig.config()
    records = records_of(config, samples)
    assert fault.target in names(records)
    for cut in (1, 1090, 1112, 1125, 1140, 1300, 1510):
        later = resumed(saved_after(samples[:cut], **config), samples[cut:], **config)
        assert later == [each for each in records if each["t"] >= samples[cut]["t"]]
    assert "checkpoint" not in caplog.text


def test_columns_give_the_same_sizes():
    samples = MOTOR.samples(600, PlantFault(VOLTAGE, 0.8, 3))
    columns = {key: [each[key] for each in samples] for key in samples[0]}
    sizes = [each.get("fault_size", math.nan) for each in records_of(MOTOR.config(), samples)]
    given = Monitor.from_config(MOTOR.config()).update_arrays(columns)["fault_size"]
    np.testing.assert_array_equal(given, sizes)
    assert given[-1] < 0.9


def test_with_nothing_declared_the_records_have_none_of_its_keys():
    config = MOTOR.config() | {"faults": {}}
    assert not any("fault" in key for key in records_of(config, MOTOR.samples(300))[-1])


LINEAR = {"plant": "linear", "parameters": SHAFT, "variables": {"rate": {"good": 1, "limit": 2}}}
READY = {"plant": ThreeTanks(), "variables": TANKS.variables}
SERIES = LINEAR | {"plant": "level-trend", "parameters": {"signals": {"rate": {"noise": 1}}}}


@pytest.mark.parametrize(
    ("config", "faults", "message"),
    [
        (
            LINEAR,
            {"sensors": ["rates"]},
            "faults.sensors: .* no output 'rates'; did you mean 'rate'",
        ),
        (LINEAR, {"sensors": ["rate", "rate"]}, "'rate' is there twice"),
        (LINEAR, {"actuators": ["rate"]}, "faults.actuators: the plant has no input 'rate'"),
        (LINEAR, {"parameters": ["mass"]}, "no parameter 'mass'"),
        (LINEAR, {"parameters": ["A"]}, r"'A' is not a number; name one entry"),
        (LINEAR, {"parameters": ["states[1]"]}, "is not a number"),
        (LINEAR, {"parameters": ["A[0][1]"]}, "entries count from 1"),
        (LINEAR, {"parameters": ["R[1][2]"]}, "cannot be built with .* a little off"),
        (LINEAR, {"bands": {"sensor:rate": {"good": 1, "limit": 2}}}, "no such declared fault"),
        (LINEAR, {"bands": {"x": {"good": [1, 2], "limit": [0, 3]}}}, "must include 0"),
        (READY, {"parameters": ["pipe"]}, "the plant is a ready object"),
        (SERIES, {"sensors": ["rate"]}, "give one that has a model"),
        ({"plant": "multirotor"}, {"sensors": ["z"]}, "has a diagnosis of its own"),
    ],
)
def test_a_mistake_is_explained(config, faults, message):
    with pytest.raises(ConfigError, match=message):
        Monitor.from_config(config | {"faults": faults})
