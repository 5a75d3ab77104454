"""Each input of ../shared/field gives the result that is listed there. Its models are elsewhere."""

import json
import tomllib

import numpy as np
import pytest

from monitor import InputError, Monitor
from monitor.calibration.calibrate import calibrate
from tests.support import ROOT, causes, column, first_alarm, replayed, samples_of, statuses

FIELD = ROOT.parent / "shared" / "field"
BEARING = FIELD / "bearing.toml"

pytestmark = pytest.mark.skipif(not FIELD.is_dir(), reason="../shared/field is absent")


def keys_of(samples):
    return {key for sample in samples for key, value in sample.items() if value == value}


def test_a_motor_that_px4_stops_is_named_to_the_end():
    records = replayed(FIELD / "px4-stopped-motor.ulg")
    assert first_alarm(records) == pytest.approx(40, abs=0.3) and records[-1]["t"] > 69
    assert set(column(records, "weak_rotor", 40.3)) == {1} and statuses(records, 41) == {"critical"}


def test_dshot_that_is_first_heard_in_flight_is_quiet():
    records = replayed(FIELD / "px4-dshot-joined-late.tlog")
    assert statuses(records, records[0]["t"] + 1) == {"ok"}
    assert np.nanmedian(column(records, "thrust_margin")) == pytest.approx(0.6, abs=0.15)


@pytest.mark.parametrize("name", ["arducopter-spin-max.bin", "arducopter-pwm-range.bin"])
def test_a_motor_at_its_real_ceiling_leaves_no_margin(name):
    records = replayed(FIELD / name)
    assert column(records, "thrust_margin", 12, 29).min() > 0.1
    assert column(records, "thrust_margin", 32) == pytest.approx(0, abs=1e-3)
    assert "thrust" in records[-1]["cause_kinds"]


def test_a_guided_climb_on_thrust_targets_is_quiet():
    path = FIELD / "arducopter-guided-thrust.bin"
    assert "z_sp" not in keys_of(samples_of(path)) and statuses(replayed(path), 11) == {"ok"}


def test_motors_on_outputs_that_are_not_logged_are_left_out_with_a_warning(caplog):
    assert "motor1" not in keys_of(samples_of(FIELD / "arducopter-servo17.bin"))
    assert "outputs 17, 18, 19, 20, which the log does not hold" in caplog.text


@pytest.mark.parametrize(
    ("name", "config", "why"),
    [
        ("arducopter-3.0.log", None, "too old: its ATT records have no time"),
        ("vehicle_attitude_0.csv", None, "give their folder"),
        ("degrees.csv", None, 'columns.roll.unit.* to "deg"'),
        ("motors-pwm.csv", "multirotor", 'unit.* to "pwm"'),
    ],
)
def test_a_refusal_names_the_cause(name, config, why, caplog):
    with pytest.raises(InputError, match=why):
        replayed(FIELD / name, config)
    assert "damaged" not in caplog.text


def test_motors_from_0_to_1_need_no_configuration():
    records = replayed(FIELD / "motors-unit.csv")
    assert 20 <= first_alarm(records) < 23 and set(column(records, "weak_rotor", 23)) == {1}


def test_the_gate_hides_no_fault():
    assert 310 <= first_alarm(replayed(FIELD / "intermittent.csv", BEARING)) < 500


def test_a_frozen_signal_is_named():
    assert "temperature sensor frozen" in causes(replayed(FIELD / "frozen.csv", BEARING))


def test_the_repeated_hour_is_graded():
    assert np.isfinite(first_alarm(replayed(FIELD / "repeated-hour.csv", BEARING)))


def test_no_pitch_is_not_upside_down(caplog):
    said = " ".join(causes(replayed(FIELD / "no-pitch.csv", "multirotor")))
    assert "upside down" not in said and "pitch" in said + caplog.text


@pytest.mark.parametrize(
    "name",
    [
        *("unix-ms.csv", "units-in-cells.csv", "time-key.jsonl"),
        *("quoted.jsonl", "bare-nan.jsonl", "nested.jsonl"),
    ],
)
def test_a_bearing_that_overheats_is_read_in_any_spelling(name):
    records = replayed(FIELD / name, FIELD / "nested.toml" if "nested" in name else BEARING)
    assert len(records) == 100 and 600 <= first_alarm(records) - records[0]["t"] <= 630
    assert records[-1]["est_temperature"] == pytest.approx(100, abs=1)


def test_a_second_header_is_followed():
    records = replayed(FIELD / "second-header.csv", BEARING)
    assert len(records) > 50 and column(records, "est_temperature") == pytest.approx(50, abs=1)


def test_time_is_the_clock_beside_a_column_named_t():
    records = replayed(FIELD / "time-and-T.csv", FIELD / "pressure.toml")
    assert set(np.diff(column(records, "t"))) == {10} and statuses(records[1:]) == {"ok"}


def calibrated(name, start=None):
    return tomllib.loads(calibrate([FIELD / name], start))


@pytest.mark.parametrize(
    ("name", "signals"),
    [
        ("long.csv", ["temperature", "flow"]),
        ("series-in-blocks.csv", ["flow", "current"]),
        ("late-column.csv", ["temperature", "flow"]),
        ("phases.csv", ["current_l1", "current_l2"]),
        ("slashes.csv", ["pump_temperature_data", "pump_flow_data"]),
        ("mixed-case.jsonl", ["Temperature", "motorCurrent"]),
    ],
)
def test_calibration_loses_no_signal(name, signals):
    config = calibrated(name)
    records = replayed(FIELD / name, config)
    assert list(config["variables"]) == signals and np.isinf(first_alarm(records))
    assert {f"ppr_{signal}" for signal in signals} <= records[-1].keys()


def test_microseconds_are_read_so_or_asked_about():
    with pytest.raises(InputError, match=r"unlikely to be seconds; set columns\.t"):
        calibrated("microseconds.csv")


def test_a_heading_about_north_is_an_angle():
    config = calibrated("heading.csv")
    assert np.isinf(first_alarm(replayed(FIELD / "heading.csv", config)))
    assert np.isfinite(first_alarm(replayed(FIELD / "heading-turned.csv", config)))


def test_a_calibration_works_on_the_same_payloads_live():
    payloads = map(json.loads, (FIELD / "mixed-case.jsonl").read_text().splitlines())
    last = Monitor.from_config(calibrated("mixed-case.jsonl")).update_many(payloads)[-1]
    assert last["status"] == "ok" and "ppr_motorCurrent" in last


@pytest.mark.parametrize(("start", "count"), [(None, 8), (str(FIELD / "skab-pick.toml"), 6)])
def test_a_real_pump_is_quiet_on_its_own_data(start, count):
    config = calibrated("skab-pump.csv", start)
    assert len(config["variables"]) == count
    assert np.isinf(first_alarm(replayed(FIELD / "skab-pump.csv", config)))
