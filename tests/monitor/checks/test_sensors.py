import msgspec
import pytest

from sim.flight import fly
from sim.scenario import Scenario
from tests.support import causes, column, first_alarm, monitored, multirotor_flight, statuses

WORDS = {"bias": "bias", "freeze": "frozen", "dropout": "dropout"}


def fault(kind, signal, bias, **more):
    return {"kind": kind, "signals": [signal], "bias": bias, "start": 10.0, "end": 22.0, **more}


def quadrotor(*faults, **more):
    return list(fly(msgspec.convert({"duration": 35, "sensor_faults": faults, **more}, Scenario)))


def assert_named(records, kind, signal):
    assert statuses(records, 1, 9.9) == statuses(records, 30) == {"ok"}
    assert "ok" not in statuses(records, 13, 19)
    assert all(f"{signal} sensor {WORDS[kind]}" in cause for cause in causes(records, 13, 19))
    assert not [cause for cause in causes(records, 13, 21) if "rotor" in cause]


@pytest.mark.parametrize(
    ("kind", "signal", "bias"),
    [
        *[("bias", name, size) for name, size in (("roll", 0.1), ("z", 0.5), ("x", 1.0))],
        *[("bias", name, size) for name, size in (("p", 0.3), ("p", 0.06), ("vz", 0.5))],
        *[(kind, name, None) for kind in ("freeze", "dropout") for name in ("z", "roll", "q")],
    ],
)
def test_a_quadrotors_bad_sensor_is_named_and_no_rotor_blamed(kind, signal, bias):
    assert_named(monitored(quadrotor(fault(kind, signal, bias))), kind, signal)


@pytest.mark.parametrize(("signal", "bias"), [("roll", 0.1), ("z", 0.5)])
def test_a_bias_that_the_controller_believes_is_still_seen(signal, bias):
    assert_named(monitored(quadrotor(fault("bias", signal, bias, in_loop=True))), "bias", signal)


@pytest.mark.parametrize(
    ("kind", "signal", "bias"),
    [("bias", "roll", 0.2), ("bias", "p", 0.3), ("freeze", "q", None), ("dropout", "r", None)],
)
def test_a_multirotors_bad_sensor_is_named(kind, signal, bias):
    samples = multirotor_flight(sensor_faults=[fault(kind, signal, bias)], turns=0.2, duration=35)
    assert_named(monitored(samples, plant="multirotor"), kind, signal)


@pytest.mark.parametrize("effectiveness", [0.9, 0.6])
def test_a_rotor_fault_is_never_put_down_to_a_sensor(effectiveness):
    faults = [{"rotors": [1], "effectiveness": effectiveness, "start": 10}]
    found = causes(monitored(quadrotor(rotor_faults=faults)), 10)
    assert found and not [cause for cause in found if "sensor" in cause]


def test_rounded_readings_that_rest_are_not_frozen():
    samples = [each | {"z": round(each["z"], 1)} for each in multirotor_flight()]
    assert statuses(monitored(samples, plant="multirotor"), 1) == {"ok"}


def test_commands_that_stop_are_said():
    samples = [
        {key: value for key, value in each.items() if "motor" not in key or each["t"] < 10}
        for each in multirotor_flight(duration=15)
    ]
    last = monitored(samples, plant="multirotor")[-1]
    assert (last["status"], last["cause"]) == ("warning", "no rotor commands")
    assert "eta1" not in last


def test_diagnosis_can_be_turned_off():
    samples = quadrotor(fault("bias", "x", 1.0))
    assert first_alarm(monitored(samples)) < 11
    assert set(column(monitored(samples, sensors={"diagnose": False}), "status", 1)) == {"ok"}
