"""Spoilt data raise no alarm but one about the data, and never clear a fault.

`make figures` does the same to the whole corpus.
"""

import functools

import numpy as np
import pytest

from models.frames import rotor_layout
from tests import spoiling
from tests.labelled import flight_of, rows_of
from tests.spoiling import Flight, alarms_beyond_the_data, oks_after_diagnosis
from tests.support import causes, column, first_alarm, flight, multirotor_flight, statuses

HEALTHY = ["simulated", "arrow-air-0bba.bin", "skyrats-6f55.ulg", "quadx-healthy-sticks.bin"]
# Each flight, with its kind of failure and a time at which that has been diagnosed.
FAILURES = {
    "hexa-weak-rotor": ("rotor", 45),
    "quadx-loss030.bin": ("rotor", 95),
    "luk8426-11fe.ulg": ("thrust", 590),
    "quadx-oscillation.bin": ("oscillation", 94),
    "quadx-vibration.bin": ("vibration", 90),
}


@functools.cache
def named(name):
    if name == "simulated":
        return Flight.of(multirotor_flight(frame="hexa-x", turns=0.4, take_off=True, duration=70))
    if "." not in name:
        return Flight.of(flight(name))
    return flight_of(
        next(each for i in ("real", "more", "sitl") for each in rows_of(i) if each["file"] == name)
    )


def part_way(flight):
    return np.quantile(spoiling.airborne_span(flight), 0.4)


@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_flight_stays_quiet_and_graded(name):
    whole, random = named(name), np.random.default_rng(1)
    for how, spoilt in (
        *spoiling.thinnings(whole, random),
        *spoiling.link_faults(whole, random),
        *spoiling.glitches(whole, part_way(whole)),
    ):
        records = spoilt.records()
        codes = column(records, "status")
        assert first_alarm(records) == np.inf, how
        assert (codes == "stale").sum() < 0.1 * (codes == "ok").sum(), how


@pytest.mark.parametrize("name", HEALTHY)
def test_a_stream_that_stops_or_freezes_is_not_taken_for_a_fault_of_the_aircraft(name):
    at = part_way(named(name))
    for how, spoilt in spoiling.stream_faults(named(name).between(end=at + 25), at):
        assert alarms_beyond_the_data(spoilt.records()) == [], how


def test_no_stream_can_stop_or_freeze_under_ok():
    whole = named("skyrats-6f55.ulg")
    at = part_way(whole)
    faults = dict(spoiling.stream_faults(whole.between(end=at + 30), at))
    ends = {how: spoilt.records()[-1]["status"] for how, spoilt in faults.items()}
    # This flight has no height or position setpoint just then.
    assert {how for how in ends if ends[how] == "ok"} <= {
        "height setpoint stopped",
        "position setpoint stopped",
    }
    assert len(ends) > 20 and whole.between(end=at + 30).records()[-1]["status"] == "ok"


@pytest.mark.parametrize("name", FAILURES)
def test_a_diagnosed_fault_never_becomes_ok(name):
    kind, at = FAILURES[name]
    whole = named(name).between(end=at + 11)
    for how, spoilt in (*spoiling.glitches(whole, at), *spoiling.stream_faults(whole, at)):
        records = spoilt.records()
        assert any(spoiling.is_alarm(each, kind) for each in records), how
        assert oks_after_diagnosis(records, kind, at - 1) == [], how


def test_no_glitch_so_much_as_lowers_a_critical_rotor():
    whole = named("hexa-weak-rotor")
    more = {
        "10 s again": spoiling.resent(whole, 45, 10),
        "motor 7": spoiling.with_stray(whole, 45, "motor7", 0.5),
    }
    for how, spoilt in (*spoiling.glitches(whole, 45), *more.items()):
        records = spoilt.records()
        later = records[next(i for i, each in enumerate(records) if each["t"] > 44) :][:100]
        assert {(each["status"], each.get("weak_rotor")) for each in later} == {("critical", 5)}, (
            how
        )


def test_a_reboot_on_the_ground_does_clear_it():
    first = multirotor_flight(
        [{"rotors": [2], "effectiveness": 0.6, "start": 15}], take_off=True, duration=40
    )
    records = Flight.of(first + multirotor_flight(take_off=True, duration=30)).records()
    assert "rotor 2 weak" in causes(records[:200]) and statuses(records[210:]) == {"idle", "ok"}


def test_a_ramp_is_found_while_the_aircraft_accelerates():
    """From 205 s this real quad's lift is far above its model's, which must not hide the rotor."""
    ramp = spoiling.grafted(named("peterbarker-8608.bin").between(end=213), 2, 0.58, 204.9, 6)
    assert 205 < first_alarm(ramp.records()) < 210.9


@pytest.mark.parametrize("name", ["simulated", "arrow-air-7ac6.bin", "erlerobot-b01c.bin"])
def test_a_load_that_is_picked_up_off_centre_is_no_weak_rotor(name):
    whole = named(name)
    layout = rotor_layout(whole.texts[-1].get("frame", "quad-x"))
    records = spoiling.loaded(whole, layout, 0.3, 0.3, 0.0, part_way(whole)).records()
    assert not any("rotor" in each.get("cause_kinds", "") for each in records)
    assert "ppr_rotors" in next(each for each in records if each["t"] > part_way(whole) + 15)
