"""Whom the bridge believes, and what it says when it cannot tell."""

import hashlib

import pytest

from monitor.autopilots.mavlink.ardupilot import ArduCopter
from monitor.autopilots.mavlink.signing import signing_key
from tests.monitor.autopilots.autopilot import Autopilot
from tests.monitor.autopilots.logs import Sender, told, values
from tests.monitor.autopilots.test_requests import linked
from tests.support import causes, column, monitored, statuses

KEY, STREAMS = bytes(range(32)), ArduCopter.TABLE.streams()


def graded(air, **config):
    return monitored(air.samples, plant="multirotor", **config)


def with_a_weak_rotor(key):
    """Rotor 1 is on output 4."""
    air = linked(autopilot := Autopilot(key=KEY, **STREAMS), key=key).run(25)
    autopilot.pulses[3] = 1700
    return air.run(10)


def test_with_the_key_the_right_rotor_is_named(caplog):
    records = graded(with_a_weak_rotor(KEY))
    assert statuses(records, 102, 124.9) == {"ok"} and not caplog.messages
    assert set(column(records, "weak_rotor", 129)) == {1}


@pytest.mark.parametrize("config", [{}, {"airframe": {"frame": "quad-x"}}])
def test_without_it_no_rotor_is_named_and_the_log_and_the_status_say_why(config, caplog):
    records = graded(with_a_weak_rotor(None), **config)
    assert statuses(records, 110.5) == {"warning"} and "weak_rotor" not in told(records)
    assert causes(records, 102) == {"parameters unknown, so the rotors are not watched"}
    assert records[-1]["cause_kinds"] == "data"
    (warning,) = caplog.messages
    assert "parameters are unknown" in warning and "--signing-key-file" in warning


def test_unknown_parameters_are_no_warning_if_the_rotors_are_switched_off():
    assert statuses(graded(with_a_weak_rotor(None), rotors={"enabled": False}), 102) == {"ok"}


@pytest.mark.parametrize(("px4", "name"), [(False, "SERVO4_FUNCTION"), (True, "CA_ROTOR2_KM")])
def test_it_asks_until_the_last_of_the_wiring_comes(px4, name):
    air = linked(autopilot := Autopilot(px4))
    value = autopilot.parameters.pop(name)
    air.run(60)
    autopilot.parameters[name] = value
    records = graded(air.run(25))
    assert statuses(records, 112, 160) == {"warning"} and statuses(records, 180) == {"ok"}


@pytest.mark.parametrize(("key", "why"), [(None, "not signed"), (bytes(32), "with another key")])
def test_with_a_key_only_what_is_signed_with_it_is_believed(key, why, caplog):
    assert not linked(Autopilot(key=key, **STREAMS), key=KEY).run(3).samples
    assert why in caplog.messages[0]


def test_frames_with_another_key_and_a_later_time_do_not_shut_out_the_true_ones():
    other = Autopilot(key=bytes(32))
    other.timestamp = 2**47
    other.boot(0)
    assert linked(other, Autopilot(key=KEY), key=KEY).run(3).first("roll", 0) < 1


def test_a_signed_frame_counts_only_once():
    air = linked(autopilot := Autopilot(key=KEY, **STREAMS), key=KEY).run(1)
    frames = autopilot.speak(2)
    air.deliver(frames)
    air.run(6).samples.clear()
    air.deliver(frames, "elsewhere")
    assert not air.samples


def test_requests_are_signed_no_earlier_than_the_vehicles_clock():
    autopilot = Autopilot(key=KEY)
    autopilot.timestamp = 2**47
    autopilot.boot(0)
    assert linked(autopilot, key=KEY).run(3).first("roll", 0) < 1


def test_the_key_is_given_in_hexadecimal_or_as_a_passphrase(monkeypatch):
    for secret, key in [(KEY.hex(), KEY), ("é a", hashlib.sha256("é a".encode()).digest())]:
        monkeypatch.setenv("PROFUST_SIGNING_KEY", secret)
        assert signing_key(None) == key
    monkeypatch.delenv("PROFUST_SIGNING_KEY")
    assert signing_key(None) is None


@pytest.mark.parametrize("uptime", [5, 99, 99.7, 100, 100.04, 101, 5000])
@pytest.mark.parametrize("key", [None, KEY])
def test_two_vehicles_on_one_id_are_never_ok_and_the_last_one_left_is(uptime, key, caplog):
    air = linked(Autopilot(key=key), key=key).run(10)
    air.autopilots.append(other := Autopilot(key=key, uptime=uptime, **STREAMS))
    other.roll = 1.0
    before = len(graded(air.run(1)))
    records = graded(air.run(10))[before:]
    assert "ok" not in statuses(records) and records[-1]["status"] == "stale"
    assert records[-1]["cause"].startswith("two vehicles share this system id")
    assert "share this id" in caplog.text
    air.autopilots.pop()
    assert graded(air.run(20))[-1]["status"] == "ok"


@pytest.mark.parametrize(
    ("differs", "has_peers"),
    [({"type": 1}, False), ({"is_armed": False}, False), ({}, True)],
)
def test_a_second_vehicle_may_show_by_its_heartbeats_alone(differs, has_peers):
    air = linked(Autopilot(**STREAMS), other := Autopilot(uptime=100.5))
    vars(other).update(differs)
    air.has_peers, air.uplink_loss = has_peers, 1
    assert statuses(graded(air.run(15)), 105) == {"stale"}


def test_copies_of_one_vehicles_frames_are_no_second_vehicle():
    air, autopilot, frames = linked(), Autopilot(**STREAMS), []
    for step in range(150):
        frames.append(autopilot.speak(step / 10))
        air.run(0.1).deliver(frames[-1], "near")
        air.deliver(frames[max(step - 8, 0)], "far")
    assert len(values(air.samples, "roll")) > 140 and "shared_id" not in told(air.samples)


@pytest.mark.parametrize("first", [{"type": 1}, {"type": 13}, {"px4": True}])
def test_a_quad_that_takes_over_an_id_is_watched(first):
    air = linked(Autopilot(**first, uptime=900)).run(10)
    air.autopilots = [Autopilot(uptime=0)]
    records = graded(air.run(15))
    assert air.first("roll", 10) < 3 and statuses(records, 15, 25) == {"ok"}
    assert "eta4" in records[-1]


def test_a_quad_that_follows_a_copter_with_the_same_heartbeat_is_watched(caplog):
    air = linked(single := Autopilot())
    single.parameters["FRAME_CLASS"] = 8.0
    air.run(10).autopilots.clear()
    air.run(6).autopilots.append(Autopilot())
    assert air.run(5).first("roll", 16) < 3
    assert len(caplog.messages) == 1 and "a single-rotor copter" in caplog.text


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (None, "the link is open, but silent"),
        (b"\x80\x00x", "check the baud rate"),
        (Sender(255).heartbeat(8, type=6), "no heartbeat of ArduPilot or PX4"),
    ],
)
def test_a_link_with_no_vehicle_is_logged_once(data, why, caplog):
    air = linked()
    for _ in range(20):
        air.run(1)
        if data:
            air.deliver(data)
    (warning,) = caplog.messages
    assert warning.startswith("no vehicle on the link: ") and why in warning
