import itertools

import msgspec
import pytest

from monitor.cli.simulate import load_scenario
from sim.battery import CELLS
from sim.demo import DemoFleet
from sim.flight import fly, sample_keys
from sim.scenario import Scenario
from tests.support import column, first_alarm, flight, monitored, statuses

ONSET = 12.0


def scenario(**tables):
    vehicle = {"take_off": True, "turns": 0.2}
    return msgspec.convert({"duration": 28, "step": 0.05, "multirotor": vehicle} | tables, Scenario)


def first_causes(records):
    return {each["cause_kinds"].split(",")[0] for each in records if each["status_code"] in (1, 2)}


@pytest.mark.parametrize(
    "fault, kind",
    [
        ("vibration", "vibration"),
        ("compass", "compass"),
        ("gps-glitch", "navigation"),
        ("gps-loss", "navigation"),
        ("oscillation", "oscillation"),
        ("link", "link"),
    ],
)
def test_each_fault_is_named_first(fault, kind):
    samples = fly(scenario(aircraft_faults=[{"kind": fault, "start": ONSET}]))
    records = monitored([each for each in samples if each["t"] < 22], plant="multirotor")
    assert ONSET <= first_alarm(records) < ONSET + 6
    assert first_causes(records) == {kind}


def test_a_fading_battery_is_named_before_the_thrust_that_it_takes_away():
    samples = flight("fading-battery")
    records = monitored(samples, plant="multirotor")
    assert first_causes(records) == {"battery"}
    assert first_alarm(records) < samples[-1]["t"] - 15 < 55
    assert "thrust" in records[-1]["cause_kinds"]
    assert column(samples, "motor1", 50, 56).mean() > 1.1 * column(samples, "motor1", 12, 18).mean()
    assert list(samples[0]) == sample_keys(load_scenario("fading-battery"))


def test_a_healthy_flight_is_watched_and_quiet():
    records = monitored(fly(scenario(telemetry=True)), plant="multirotor")
    assert statuses(records) == {"idle", "ok"}
    for kind in ("battery", "vibration", "compass", "navigation", "oscillation", "link"):
        assert column(records, f"ppr_{kind}", 8, 22).min() > 0.95


def test_a_fault_that_only_reports_leaves_the_flight_as_it_was():
    healthy = fly(scenario(duration=10, telemetry=True))
    link_lost = fly(scenario(duration=10, aircraft_faults=[{"kind": "link"}]))
    assert [each["motor1"] for each in healthy] == [each["motor1"] for each in link_lost]


def test_the_demos_battery_fades():
    samples = itertools.islice(DemoFleet().flights()["fading-battery"], 580)
    records = monitored(samples, battery={"cells": CELLS})
    assert first_causes(records) == {"battery"} and records[-1]["status"] == "critical"


@pytest.mark.parametrize(
    "tables, problem",
    [
        ({"aircraft_faults": [{"kind": "link", "size": 2}]}, "has no size"),
        ({"aircraft_faults": [{"kind": "link"}], "multirotor": None}, r"needs \[multirotor\]"),
    ],
)
def test_a_fault_that_cannot_be_flown_is_refused(tables, problem):
    with pytest.raises(msgspec.ValidationError, match=problem):
        scenario(**tables)
