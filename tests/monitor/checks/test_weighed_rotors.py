"""Any multirotor, whose rotors are judged by the balance of thrust."""

import numpy as np
import pytest

from models.frames import FRAMES
from sim.multirotor import Multirotor
from tests.support import (
    assert_close,
    causes,
    column,
    first_alarm,
    monitored,
    multirotor_flight,
    statuses,
)

EVERYDAY = {"load_offset": (0.04, 0.02), "yaw_trim": 0.08, "battery_sag": 0.25}


def loss(*rotors, to=0.55, start=15.0):
    return [{"rotors": rotors, "effectiveness": to, "start": start}]


def watch(samples, **config):
    return monitored(samples, plant="multirotor", **config)


@pytest.mark.parametrize(
    ("frame", "rotor"),
    [("quad-x", rotor) for rotor in (1, 2, 3, 4)]
    + [("quad-plus", 2), ("quad-plus", 3), ("hexa-x", 1), ("hexa-x", 6), ("hexa-plus", 4)]
    + [("octo-x", 3), ("octo-x", 8), ("octo-plus", 5), ("45cw -135cw -45ccw 135ccw", 1)],
)
def test_the_weak_rotor_is_named(frame, rotor):
    records = watch(multirotor_flight(loss(rotor), frame=frame, duration=26))
    assert 15 < first_alarm(records) < 18
    assert causes(records, 20) == {f"rotor {rotor} weak"}
    assert set(column(records, "weak_rotor", 20)) == {rotor}
    assert column(records, f"eta{rotor}", 22).mean() == pytest.approx(0.6, abs=0.1)
    assert column(records, "ppr", 20).min() > 0.99
    assert records[-1]["thrust_margin"] < column(records, "thrust_margin", 5, 15).min() - 0.05


@pytest.mark.parametrize("frame", FRAMES)
def test_trim_sag_take_off_turns_and_landing_are_no_faults(frame):
    flown = multirotor_flight(frame=frame, take_off=True, turns=0.6, duration=45, **EVERYDAY)
    records = watch(flown)
    assert statuses(records) == {"idle", "ok"}
    assert "eta1" in records[100] and records[-1]["cause"] == "on the ground"


@pytest.mark.parametrize("trim", [{"load_offset": (0.2, 0.1)}, {"yaw_trim": 0.3}])
def test_even_a_large_load_or_yaw_trim_is_no_fault(trim):
    assert statuses(watch(multirotor_flight(**trim)), 1) == {"ok"}


@pytest.mark.parametrize("frame", ["quad-x", "hexa-x"])
def test_a_rotor_that_is_weak_from_take_off(frame):
    trim = {"load_offset": (0.02, 0.0), "yaw_trim": 0.03}
    records = watch(
        multirotor_flight(loss(2, start=0), frame=frame, take_off=True, duration=45, **trim)
    )
    assert causes(records, 0, 40) == {"on the ground", "rotor 2 weak"}
    assert "ok" not in statuses(records, 15)


def test_a_baseline_shows_a_smaller_loss_from_take_off():
    samples = multirotor_flight(loss(2, to=0.7, start=0), frame="octo-x", gusts=0.005)
    assert statuses(watch(samples), 10) == {"ok"}
    assert causes(watch(samples, rotors={"baseline": [1.0] * 8}), 10) == {"rotor 2 weak"}


def test_two_neighbours():
    records = watch(multirotor_flight(loss(2, 3)))
    assert records[-1]["cause"] == "rotors 2 and 3 weak"


def test_the_status_clears_with_the_fault():
    records = watch(multirotor_flight([loss(1)[0] | {"end": 22.0}], duration=35))
    assert statuses(records, 27) == {"ok"} != statuses(records, 17, 22)
    assert np.isnan(column(records, "weak_rotor", 27)).all()


def test_rotors_that_act_alike_are_not_guessed_between():
    doubled = "45ccw -135ccw -45cw 135cw 50ccw -130ccw -50cw 130cw"
    last = watch(multirotor_flight(loss(1, to=0.3), frame=doubled))[-1]
    assert last["cause"] == "rotor 1 or 5 weak, cannot tell which"
    assert "weak_rotor" not in last


def test_an_unknown_frame_is_said_and_can_be_configured(caplog):
    samples = [
        each | {"frame": "unknown"} for each in multirotor_flight(loss(3), frame="quad-plus")
    ]
    assert "eta1" not in watch(samples)[-1]
    assert caplog.text.count("set airframe.frame") == 1
    assert watch(samples, airframe={"frame": "quad-plus"})[-1]["weak_rotor"] == 3


def test_airframe_data_give_absolute_values():
    vehicle = Multirotor()
    signals = np.linspace(0, 1, 21)
    thrusts = vehicle.full_thrust * signals * (1 - vehicle.expo + vehicle.expo * signals)
    airframe = {
        key: getattr(vehicle, key) for key in ("frame", "mass", "inertia", "arm", "torque_ratio")
    }
    airframe["thrust_curve"] = np.column_stack([signals, thrusts]).tolist()
    all_tired = loss(1, 2, 3, 4, to=0.9, start=0)
    records = watch(multirotor_flight(all_tired + loss(4), turns=0.2), airframe=airframe)
    for rotor, truth in {1: 0.9, 2: 0.9, 3: 0.9, 4: 0.9 * 0.55}.items():
        assert column(records, f"eta{rotor}", 20).mean() == pytest.approx(truth, abs=0.04)
    assert statuses(records, 1, 15) == {"ok"}


def test_engines_agree_and_use_only_the_past():
    samples = multirotor_flight(loss(5), frame="hexa-x", take_off=True, turns=0.3, duration=35)
    records = watch(samples)
    assert_close(records, watch(samples, engine="filterpy"), 1e-8)
    early = watch(samples[:350])
    assert early == records[: len(early)]
