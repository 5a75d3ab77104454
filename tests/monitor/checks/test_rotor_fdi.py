"""Any multirotor, whose weak rotors are found by the GLR test on an identified model."""

import numpy as np
import pytest

from models.authority import USUAL_ARM, USUAL_TORQUE_RATIO, authority_of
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
    assert records[-1]["thrust_margin"] < column(records, "thrust_margin", 5, 15).min() - 0.03


@pytest.mark.parametrize("frame", FRAMES)
def test_trim_sag_take_off_turns_and_landing_are_no_faults(frame):
    flown = multirotor_flight(frame=frame, take_off=True, turns=0.6, duration=45, **EVERYDAY)
    records = watch(flown)
    assert statuses(records) == {"idle", "ok"}
    assert "eta1" in records[100] and records[-1]["cause"] == "on the ground"


@pytest.mark.parametrize("trim", [{"load_offset": (0.2, 0.1)}, {"yaw_trim": 0.3}])
def test_even_a_large_load_or_yaw_trim_is_no_fault(trim):
    assert statuses(watch(multirotor_flight(**trim)), 1) == {"ok"}


@pytest.mark.parametrize(("frame", "left"), [("quad-x", 0.55), ("hexa-x", 0.35)])
def test_a_rotor_that_is_weak_from_take_off(frame, left):
    """A smaller loss on a hexacopter needs no more trim than healthy real ones do."""
    trim = {"load_offset": (0.02, 0.0), "yaw_trim": 0.03}
    records = watch(
        multirotor_flight(
            loss(2, to=left, start=0), frame=frame, take_off=True, duration=45, **trim
        )
    )
    assert causes(records, 0, 40) == {"on the ground", "rotor 2 weak"}
    assert "ok" not in statuses(records, 15)


def test_a_baseline_shows_a_smaller_loss_from_take_off():
    samples = multirotor_flight(loss(2, to=0.5, start=0), frame="octo-x", gusts=0.005)
    assert statuses(watch(samples), 10) == {"ok"}
    assert causes(watch(samples, rotors={"baseline": [1.0] * 8}), 10) == {"rotor 2 weak"}


def test_a_weak_rotor_is_not_learnt_away():
    records = watch(multirotor_flight(loss(3, to=0.75), turns=0.3, duration=120))
    assert set(column(records, "weak_rotor", 20)) == {3}
    assert column(records, "eta3", 110).mean() == pytest.approx(0.75, abs=0.05)


def test_the_stated_deviation_covers_the_error():
    errors = []
    for seed in range(4):
        last = watch(multirotor_flight(loss(1, to=0.7), seed=seed, turns=0.3, **EVERYDAY))[-1]
        errors.append((last["eta1"] - 0.7) / last["std_eta1"])
    assert 0.1 < np.sqrt(np.mean(np.square(errors))) < 1.5


def test_motors_at_a_crawl_blame_no_one_and_are_not_stale():
    samples = [
        {key: value for key, value in each.items() if step % 33 == 0 or "motor" not in key}
        for step, each in enumerate(multirotor_flight(loss(2, to=0.7), turns=0.4, duration=60))
    ]
    records = watch(samples)
    assert statuses(records, 6) == {"ok"} and "ppr_rotors" not in records[-1]
    slow = np.nanmedian(column(records, "std_eta2", 30))
    assert slow > 2 * watch(multirotor_flight(turns=0.4))[-1]["std_eta2"]


def test_the_autopilots_curve_gives_the_true_loss():
    def behind_a_spin_range(sample):
        motors = {key: 0.3 + 0.6 * value for key, value in sample.items() if "motor" in key}
        return sample | motors

    samples = [behind_a_spin_range(each) for each in multirotor_flight(loss(1))]
    told = [
        each | {"spin_min": 0.3, "spin_max": 0.9, "thrust_expo": Multirotor().expo}
        for each in samples
    ]
    assert watch(told)[-1]["eta1"] == pytest.approx(0.55, abs=0.04)
    assert watch(samples)[-1]["eta1"] > 0.62


def test_a_motor_that_the_autopilot_has_stopped_is_named_at_once():
    samples = multirotor_flight(frame="hexa-x", duration=12)
    records = watch([each | {"stopped_motors": 4 * (each["t"] > 10)} for each in samples])
    assert first_alarm(records) < 10.7
    assert records[-1]["cause"] == "rotor 3 stopped by the autopilot"


def test_the_control_margin_is_that_of_the_rotors_as_estimated():
    records = watch(multirotor_flight(loss(1), frame="hexa-x"))
    assert set(column(records, "control_margin", 8, 14)) == {1}
    vehicle, truth = Multirotor(frame="hexa-x"), np.array([[0.55, 1, 1, 1, 1, 1], [1] * 6])
    authority = authority_of("hexa-x", USUAL_ARM, USUAL_TORQUE_RATIO)
    left, healthy = authority.index(truth, vehicle.mass * 9.81 / vehicle.full_thrust)
    assert records[-1]["control_margin"] == pytest.approx(left / healthy, abs=0.05)
    assert records[-1]["forecast_control_margin"] == pytest.approx(left / healthy, abs=0.1)


def test_a_weak_rotor_outlasts_a_long_gap():
    samples = multirotor_flight(loss(3, to=0.7), duration=50)
    records = watch([each | {"t": each["t"] + 200 * (each["t"] > 25)} for each in samples])
    assert causes(records, 228) == {"rotor 3 weak"}


def test_rotors_are_judged_again_after_a_load_is_shed():
    def lightened(sample):
        share = 0.55 if sample["t"] > 15 else 1
        return sample | {key: share * value for key, value in sample.items() if "motor" in key}

    records = watch(map(lightened, multirotor_flight(loss(2, start=55), gusts=0.05, duration=62)))
    assert 55 < first_alarm(records) < 58 and records[-1]["weak_rotor"] == 2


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
