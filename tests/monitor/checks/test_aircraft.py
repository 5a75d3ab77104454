"""The checks of the whole aircraft, fed with plain samples of a hover."""

import math

import numpy as np
import pytest

from tests.support import causes, column, first_alarm, monitored, statuses

HOVER = dict.fromkeys(["roll", "pitch", "yaw", "roll_sp", "pitch_sp", "yaw_sp", "vz"], 0.0)
HOVER |= {"z": 10.0, "z_sp": 10.0}
ONSET = 20.0
UNDIAGNOSED = {"sensors": {"diagnose": False}}  # readings with no noise would be called frozen


def watch(signals, seconds=35, **settings):
    samples = [{"t": step / 20} | HOVER | signals(step / 20) for step in range(20 * seconds)]
    return monitored(samples, plant="multirotor", **UNDIAGNOSED, **settings)


def after_onset(healthy, faulty):
    return lambda t: healthy | (faulty(t - ONSET) if t >= ONSET else {})


def rolling(t, hertz=2.0, degrees=10.0):
    turn, size = math.tau * hertz, math.radians(degrees)
    return {"roll": size * math.sin(turn * t), "p": size * turn * math.cos(turn * t)}


PLACED = {"x": 0, "y": 0, "x_sp": 0, "y_sp": 0}
FAULTS = {
    "battery low": ("battery", {"voltage": 16.0}, lambda t: {"voltage": 11.5}),
    "battery low, says the autopilot": (
        "battery",
        {"battery_alarm": 0},
        lambda t: {"battery_alarm": 1},
    ),
    "high vibration": ("vibration", {"vibration": 10}, lambda t: {"vibration": 50}),
    "vibration clips the accelerometer": (
        "vibration",
        {"clipped": 7},
        lambda t: {"clipped": 7 + 99 * t},
    ),
    "compass disagrees with the estimate": (
        "compass",
        {"compass_ratio": 0.1},
        lambda t: {"compass_ratio": 1.5},
    ),
    "heading keeps being reset": (
        "compass",
        {"heading_resets": 1},
        lambda t: {"heading_resets": 1 + t // 1},
    ),
    "height estimate disagrees with its sensor": (
        "navigation",
        {"height_ratio": 0.1},
        lambda t: {"height_ratio": 2},
    ),
    "GPS fix lost": ("navigation", {"gps_fix": 3}, lambda t: {"gps_fix": 1}),
    "GPS glitch": ("navigation", {"gps_glitch": 0}, lambda t: {"gps_glitch": 1}),
    "flying away from its setpoint": ("navigation", PLACED, lambda t: {"x": 5 * t}),
    "roll oscillates at 2.0 Hz": ("oscillation", {"p": 0}, rolling),
    "radio lost": ("link", {"radio_lost": 0}, lambda t: {"radio_lost": 1}),
    "the autopilot is in failsafe": ("link", {"failsafe": 0}, lambda t: {"failsafe": 1}),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_each_fault_is_graded_forecast_and_named_unless_switched_off(cause):
    kind, healthy, faulty = FAULTS[cause]
    records = watch(after_onset(healthy, faulty))
    assert ONSET <= first_alarm(records) < ONSET + 7
    assert (records[-1]["cause"], records[-1]["cause_kinds"]) == (cause, kind)
    assert column(records, f"ppr_{kind}", 5, ONSET - 0.1).min() > 0.99
    assert max(records[-1][f"ppr_{kind}"], records[-1][f"forecast_{kind}"]) < 0.8

    unwatched = watch(after_onset(healthy, faulty), **{kind: {"enabled": False}})
    assert statuses(unwatched, 2) == {"ok"} and f"ppr_{kind}" not in unwatched[-1]


def test_a_signal_that_never_comes_leaves_its_check_out():
    last = watch(lambda t: {}, seconds=5)[-1]
    assert last["status"] == "ok"
    assert not {f"ppr_{kind}" for kind, *_ in FAULTS.values()} & last.keys()


@pytest.mark.parametrize(
    "cause",
    ["battery low", "high vibration", "compass disagrees with the estimate", "GPS fix lost"],
)
def test_a_signal_that_stops_is_a_finding(cause):
    kind, healthy, _ = FAULTS[cause]
    last = watch(lambda t: healthy if t < ONSET else {})[-1]
    assert (last["status"], last["cause"]) == ("warning", f"{kind} data stopped")
    assert f"ppr_{kind}" not in last


@pytest.mark.parametrize("odd", ["full", None, [1, 2], {"a": 1}, 1e300, -5, math.inf, True])
def test_a_sample_is_accepted_whatever_it_holds_under_their_keys(odd):
    keys = {key for _, healthy, _ in FAULTS.values() for key in healthy} - {"p"}
    keys |= {"current", "cells", "capacity", "spin_min", "rpm1", "ax", "stopped_motors", "mode"}
    records = watch(lambda t: dict.fromkeys(keys, odd), seconds=5)
    assert len(records) == 25 and records[-1]["ppr_z"] == pytest.approx(1)


def test_a_band_can_be_set():
    shaking = after_onset({"vibration": 10}, lambda t: {"vibration": 50})
    assert statuses(watch(shaking, vibration={"level": {"good": 60, "limit": 90}}), 2) == {"ok"}


def test_no_voltage_sensor_and_a_flight_with_no_gps_or_radio_are_no_faults():
    records = watch(lambda t: {"voltage": 0.02, "gps_fix": 0, "radio_lost": 1})
    assert statuses(records, 2) == {"ok"} and "battery_voltage" not in records[-1]


def test_a_battery_is_counted_and_its_resistance_found():
    def pulsed(t):
        current = 20 + 10 * math.sin(t)
        return {"voltage": 24.0 - 0.03 * current, "current": current}

    last = watch(pulsed)[-1]
    assert last["battery_cells"] == 6
    assert last["battery_resistance"] == pytest.approx(0.03, rel=0.05)
    assert last["battery_resting_voltage"] == pytest.approx(24.0, abs=0.05)


@pytest.mark.parametrize(
    ("said", "cells"),
    [
        ({"voltage": 12 * 3.97}, 12),
        ({"voltage": 6 * 4.37}, 6),
        ({"voltage": 6 * 4.45, "cells": 6}, 6),
        ({"voltage": 6 * 4.1, "cells": 4}, 6),
        ({"voltage": 14 * 3.72, "low_voltage": 14 * 3.5}, 14),
    ],
)
def test_cells_are_counted(said, cells):
    last = watch(lambda t: said, seconds=5)[-1]
    assert (last["status"], last["battery_cells"]) == ("ok", cells)


def test_a_pack_that_is_flat_at_take_off_is_not_taken_for_a_bad_sensor():
    last = watch(lambda t: {"airborne": t > 3, "voltage": 12.4, "cells": 4, "battery_alarm": 2})[-1]
    assert (last["status"], last["cause_kinds"]) == ("critical", "battery")


def test_one_wild_voltage_and_a_change_of_pack_are_no_faults():
    assert statuses(watch(lambda t: {"voltage": 65.5 if t == 9 else 16}), 2) == {"ok"}

    def swapped(t):
        return {"airborne": not 8 < t < 22, "voltage": 24 if t < 10 else 0 if t < 18 else 16.5}

    records = watch(swapped)
    assert statuses(records) == {"idle", "ok"} and records[-1]["battery_cells"] == 4


def test_an_oscillation_needs_no_setpoint():
    assert "roll oscillates" in watch(lambda t: rolling(t) | {"roll_sp": None})[-1]["cause"]


def test_the_autopilots_own_thresholds_hold():
    def sinking(t):
        return {"voltage": 16.5 - 0.05 * t, "low_voltage": 15.5, "critical_voltage": 15.1}

    records = watch(sinking, seconds=40)
    assert 20 < first_alarm(records) < 27 and records[-1]["status"] == "critical"
    assert statuses(watch(lambda t: {"voltage": sinking(t)["voltage"]}), 2) == {"ok"}


def test_a_field_that_follows_the_current_is_interference():
    def wired(gain):
        return lambda t: {
            "current": (amps := 20 + 8 * math.sin(t)),
            "magnetic_field": 0.4 + gain * amps,
        }

    assert watch(wired(0.02))[-1]["cause"] == "compass disturbed by the current"
    assert statuses(watch(wired(0.001)), 2) == {"ok"}


def test_a_swing_that_the_pilot_asks_for_is_no_oscillation():
    def waggled(t):
        return rolling(t, 1.0, 15) | {"roll_sp": rolling(t + 0.05, 1.0, 15)["roll"]}

    assert statuses(watch(waggled), 2) == {"ok"}


def test_a_motor_held_at_its_ceiling_is_an_alarm_and_a_flat_battery_comes_before_it():
    def motors(signal):
        return {f"motor{number}": signal for number in (1, 2, 3, 4)} | {"spin_max": 0.95}

    records = watch(lambda t: motors(0.95 if t >= ONSET else 0.6))
    assert column(records, "thrust_margin", ONSET)[0] == 0 < records[50]["thrust_margin"]
    assert causes(records, ONSET + 2, ONSET + 3) == {"motor 1 at its ceiling"}
    brief = watch(lambda t: motors(0.95 if ONSET <= t < ONSET + 0.5 else 0.6))
    assert statuses(brief, 2) == {"ok"}
    flat = watch(lambda t: motors(0.95) | {"voltage": 16 if t < ONSET else 11})
    assert flat[-1]["cause_kinds"] == "battery,thrust"


def test_modes_hold_and_each_message_is_in_one_record():
    records = watch(lambda t: {"mode": "LOITER", "message": "EKF variance"} if t == 3 else {}, 5)
    assert [each["t"] for each in records if "message" in each] == [3.0]
    assert np.all(column(records, "mode", 3) == "LOITER")
