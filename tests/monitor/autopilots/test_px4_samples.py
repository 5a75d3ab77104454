import math
import shutil

import numpy as np
import pytest
from pyulog import ULog
from pyulog.ulog2csv import convert_ulog2csv

from models.frames import FRAMES
from monitor import InputError
from monitor.autopilots.px4.signals import TABLE
from tests.monitor.autopilots.logs import (
    are_numbers,
    assert_told,
    flights,
    motors,
    samples_of,
    told,
    ulog,
    values,
)
from tests.support import real_flight


def rows(count=2, **fields):
    """A message a second. A tuple gives a field's value in each."""
    return [
        {"timestamp": (step + 1) * 10**6}
        | {key: value[step] if isinstance(value, tuple) else value for key, value in fields.items()}
        for step in range(count)
    ]


@pytest.fixture
def read(tmp_path):
    def read(*topics, attitude=None, **parameters):
        level = ("vehicle_attitude", attitude or rows(q=[1, 0, 0, 0]))
        (tmp_path / "log.ulg").write_bytes(ulog([level, *topics], **parameters))
        return samples_of(tmp_path / "log.ulg")

    return read


def outputs(*messages):
    return "actuator_outputs", rows(len(messages), output=messages)


def geometry(layout):
    parameters = {"CA_ROTOR_COUNT": len(layout.split())}
    for index, rotor in enumerate(layout.split()):
        bearing = math.radians(float(rotor.rstrip("cw")))
        parameters[f"CA_ROTOR{index}_PX"] = math.cos(bearing)
        parameters[f"CA_ROTOR{index}_PY"] = math.sin(bearing)
        parameters[f"CA_ROTOR{index}_KM"] = 0.05 if "ccw" in rotor else -0.05
    return parameters


@pytest.mark.parametrize(
    ("name", "instance", "channels", "low", "high"),
    [
        ("px4-1.12-mission.ulg", 1, [0, 1, 2, 3], 1075, 1950),
        ("px4-1.9-aggressive.ulg", 1, [0, 1, 2, 3], 0, 8191),
        ("px4-hil-rotor1-tumble.ulg", 0, [0, 1, 2, 3], 1000, 2000),
        ("px4-1.15-upset.ulg", 0, [2, 0, 3, 1], 110, 1999),
        ("px4-1.16-hover.ulg", 0, [0, 1, 2, 3], 110, 1999),
    ],
)
def test_motors_are_the_signals_that_went_to_the_escs(name, instance, channels, low, high):
    samples = samples_of(real_flight(name))
    sent = ULog(str(real_flight(name))).get_dataset("actuator_outputs", instance).data
    expected = [(np.median(sent[f"output[{each}]"]) - low) / (high - low) for each in channels]
    assert np.median(motors(samples), axis=0) == pytest.approx(expected, abs=0.006)
    first = next(row for row, each in enumerate(samples) if "motor1" in each)
    assert values(samples[: first + 1], "frame") == ["quad-x"]
    assert "airborne" in samples[0]
    assert np.median(np.diff([each["t"] for each in samples if "airborne" in each])) < 1.11


@pytest.mark.parametrize(
    ("pulses", "parameters", "signals"),
    [
        ([1100, 1300, 1500, 2000], {"PWM_MIN": 1100, "PWM_MAX": 1900}, [0, 0.25, 0.5, 1]),
        ([1100, 1200, 1300, 1400], {"MOT_ORDERING": 1}, [0.2, 0.3, 0.4, 0.1]),
        ([1500] * 4, {"PWM_MAIN_MIN1": -1, "PWM_MAIN_MAX2": 1500}, [0.5, 1, 0.5, 0.5]),
        ([200, 400, 1000, 1999], {"DSHOT_CONFIG": 600, "DSHOT_MIN": 0.1}, [0, 0.111, 0.445, 1]),
        ([-1, -0.5, 0, 0.5], {}, [0, 0.25, 0.5, 0.75]),
        (
            [1100, 1200, 1300, 1400],
            geometry(FRAMES["quad-x"]) | {f"PWM_AUX_FUNC{n}": 105 - n for n in range(1, 5)},
            [0.4, 0.3, 0.2, 0.1],
        ),
        (
            [100, 200, 300, 900],
            geometry(FRAMES["quad-x"]) | {f"SIM_GZ_EC_FUNC{n}": 100 + n for n in range(1, 5)},
            [0.1, 0.2, 0.3, 0.9],
        ),
    ],
)
def test_outputs_are_scaled_and_ordered_by_the_parameters(read, pulses, parameters, signals):
    samples = read(outputs([*pulses, 1500]), MAV_TYPE=2, **parameters)
    assert motors(samples) == [pytest.approx(signals, abs=1e-3)]


@pytest.mark.parametrize(
    ("parameters", "frame", "count"),
    [
        *((geometry(layout), name, len(layout.split())) for name, layout in FRAMES.items()),
        (geometry("60cw -120cw -60ccw 120ccw"), "60cw -120cw -60ccw 120ccw", 4),
        (geometry(FRAMES["quad-x"]) | {"CA_ROTOR1_AX": 1.0}, "unknown", 4),
        ({"SYS_AUTOSTART": 7001, "MAV_TYPE": 2}, "hexa-plus", 6),
        ({"SYS_AUTOSTART": 4040}, "45cw -135cw -45ccw 135ccw", 4),
        ({"SYS_AUTOSTART": 123456, "MAV_TYPE": 14}, "unknown", 8),
    ],
)
def test_the_frame_comes_from_the_geometry_or_the_airframe(read, parameters, frame, count):
    wiring = {f"PWM_MAIN_FUNC{pin}": 100 + pin for pin in range(1, 9)}
    samples = read(outputs([1500] * 8), **parameters, **wiring)
    assert values(samples, "frame") == [frame]
    assert motors(samples) == [[0.5] * count]


@pytest.mark.parametrize(
    "mode",
    [
        ("vehicle_control_mode", rows(flag_control_altitude_enabled=(1, 0))),
        ("vehicle_status", rows(nav_state=(2, 15))),
    ],
)
def test_setpoints_count_only_while_their_controller_runs(read, mode):
    first, second = values(read(("vehicle_local_position_setpoint", rows(z=-5)), mode), "z_sp")
    assert first == 5 and math.isnan(second)


def test_a_reset_of_the_heading_withdraws_its_setpoint_for_a_moment(read):
    attitude = rows(3, q=[1, 0, 0, 0], quat_reset_counter=(1, 2, 2))
    samples = read(("vehicle_attitude_setpoint", rows(3, q_d=[1, 0, 0, 0])), attitude=attitude)
    assert are_numbers(values(samples, "yaw_sp")) == [True, False, True]
    assert values(samples, "roll_sp") == [0, 0, 0]


def test_corrupt_timestamps_lose_only_their_own_messages(read, caplog):
    attitude = rows(10, q=[1, 0, 0, 0])
    for index, time in ((0, 2**60), (4, 7), (9, 2**61)):
        attitude[index]["timestamp"] = time
    assert values(read(attitude=attitude), "t") == [2, 3, 4, 6, 7, 8, 9]
    assert "3 messages with corrupt timestamps" in caplog.text


def test_a_missing_field_loses_only_its_own_signals(read, caplog):
    assert values(read(("vehicle_local_position", rows(z=1))), "roll") == [0, 0]
    assert "lacks the field 'z_valid'" in caplog.text


@pytest.mark.parametrize(("kind", "what"), [(1, "a plane"), (4, "a helicopter"), (10, "a rover")])
def test_another_kind_of_vehicle_is_refused(read, kind, what):
    with pytest.raises(InputError, match=f"is {what}, and no multirotor"):
        read(MAV_TYPE=kind)
    with pytest.raises(InputError, match=what):
        read(("vehicle_status", rows(system_type=kind)))


def test_a_folder_with_no_parameters_gives_motors_and_no_frame():
    samples = samples_of(real_flight("px4-hil-three-faults"))
    assert flights(samples) == pytest.approx([44.7, 268.7], abs=0.1)
    weak_third = np.median(motors([each for each in samples if 140 < each["t"] < 180]), axis=0)
    assert weak_third == pytest.approx([0.61, 0.61, 0.81, 0.61], abs=0.02)
    assert not values(samples, "frame")


def test_a_folder_from_ulog2csv_matches_its_log_and_finds_remapped_motors(tmp_path):
    log = real_flight("px4-1.15-upset.ulg")
    convert_ulog2csv(str(log), ",".join(TABLE.log.messages()), str(tmp_path), ",", None, None)
    from_folder, from_log = samples_of(tmp_path), samples_of(log)
    assert values(from_folder, "roll") == pytest.approx(values(from_log, "roll"), abs=1e-5)
    assert flights(from_folder) == flights(from_log)
    for key in ("voltage", "current", "vibration", "clipped", "compass_ratio", "gps_fix", "az"):
        assert values(from_log, key), key
        told_there = pytest.approx(told(from_log)[key], rel=1e-4, nan_ok=True)
        assert told(from_folder)[key] == told_there
    assert values(from_folder, "mode") == values(from_log, "mode")
    # With no DSHOT_MIN to go by, the range begins at 0.
    expected = 0.055 + 0.945 * np.median(motors(from_log), axis=0)
    assert np.median(motors(from_folder), axis=0) == pytest.approx(expected, abs=0.003)

    attitude = next(tmp_path.glob("*vehicle_attitude_0.csv"))
    shutil.copy(attitude, tmp_path / "other_vehicle_attitude_0.csv")
    with pytest.raises(InputError, match="several logs"):
        samples_of(tmp_path)


def test_a_damaged_line_in_a_folder_is_skipped(tmp_path, caplog):
    lines = "timestamp,q[0],q[1],q[2],q[3]\n1000000,1,0,0,0\n\0\0\n3000000,1,0,0,0\n4000000,1,"
    (tmp_path / "vehicle_attitude_0.csv").write_text(lines)
    assert values(samples_of(tmp_path), "t") == [1, 3]
    assert "2 damaged or cut-off lines" in caplog.text


def test_thrusts_become_signals_by_the_curve_and_nan_is_a_stopped_motor(read):
    nan = math.nan
    thrusts = rows(3, control=([nan] * 4, [0.375] * 4, [0.375, nan, 1, 0]))
    level = rows(3, q=[1, 0, 0, 0])
    parameters = geometry(FRAMES["quad-x"]) | {"THR_MDL_FAC": 0.5}
    samples = read(("actuator_motors", thrusts), attitude=level, **parameters)
    assert motors(samples) == [[0] * 4, [0.5] * 4, [0.5, 0, 1, 0]]
    assert values(samples, "stopped_motors") == [0, 0, 2]
    assert_told(samples, spin_min=0, spin_max=1, thrust_expo=0.5)


def test_a_dshot_timer_tells_the_range_of_outputs_that_look_like_pulses(read):
    wiring = {f"PWM_MAIN_FUNC{pin}": 100 + pin for pin in range(1, 5)}
    samples = read(outputs([1000] * 4), PWM_MAIN_TIM0=-3, **geometry(FRAMES["quad-x"]), **wiring)
    assert motors(samples) == [pytest.approx([0.5] * 4, abs=1e-3)]


@pytest.fixture(params=["ulog", "folder"])
def read_either(request, tmp_path):
    def read(*topics):
        path, level = tmp_path / "log.ulg", ("vehicle_attitude", rows(q=[1, 0, 0, 0]))
        path.write_bytes(ulog([level, *topics]))
        if request.param == "folder":
            convert_ulog2csv(str(path), None, str(tmp_path), ",", None, None)
        return samples_of(tmp_path if request.param == "folder" else path)

    return read


def test_the_battery_is_the_first_that_has_a_voltage(read_either):
    pack = {"current_a": (-1, 20), "discharged_mah": 1300, "cell_count": 4, "capacity": 5200}
    samples = read_either(
        ("battery_status", rows(voltage_v=0, **pack, warning=0)),
        ("battery_status", rows(voltage_v=15.5, **pack, warning=(1, 3))),
    )
    assert_told(samples, voltage=15.5, charge_used=1.3, cells=4, capacity=5.2)
    assert values(samples, "current") == [20] and values(samples, "battery_alarm") == [1, 2]


def test_ratios_are_those_of_the_filter_that_flies(read_either):
    names = ("vel_test_ratio", "pos_test_ratio", "hgt_test_ratio", "mag_test_ratio")
    samples = read_either(
        ("estimator_status", rows(**dict.fromkeys(names, 0.5))),
        ("estimator_status", rows(**dict(zip(names, (1, 2, 3, 4), strict=True)))),
        ("estimator_selector_status", rows(primary_instance=(0, 1))),
    )
    assert values(samples, "velocity_ratio") == [0.5, 1]
    assert_told(samples, position_ratio=2, height_ratio=3, compass_ratio=4)


def test_vibration_is_on_the_scale_of_its_version(read_either):
    imu = ("vehicle_imu_status", rows(accel_clipping=[1, 2, 3], accel_vibration_metric=4))
    assert_told(read_either(imu), vibration=4, vibration_good=9.81, clipped=6)
    old = ("estimator_status", rows(vibe=[0, 0, 0.03]))
    assert_told(read_either(imu, old), vibration=0.03, vibration_good=0.08)


def test_compass_navigation_link_and_mode(read_either):
    place = {"x": 3, "y": 4, "xy_valid": (1, 0), "heading_reset_counter": 2}
    samples = read_either(
        ("vehicle_local_position", rows(z=-1, vz=0, z_valid=1, v_z_valid=1, **place)),
        ("vehicle_local_position_setpoint", rows(x=5, y=6, z=-1)),
        ("vehicle_magnetometer", rows(magnetometer_ga=[0.3, 0, 0.4])),
        ("vehicle_acceleration", rows(xyz=[1, 2, -9])),
        ("vehicle_gps_position", rows(fix_type=3)),
        ("vehicle_status", rows(nav_state=(2, 5), failsafe=(0, 1))),
        ("failsafe_flags", rows(manual_control_signal_lost=(0, 1))),
    )
    assert values(samples, "x") == [3] and values(samples, "mode") == ["POSITION", "RETURN"]
    assert_told(samples, y=4, x_sp=5, y_sp=6, heading_resets=2, magnetic_field=0.5, gps_fix=3)
    assert_told(samples, failsafe=1, radio_lost=1, ax=1, ay=2, az=-9)


def test_an_escs_speed_goes_to_the_motor_that_it_drives(tmp_path):
    escs = {f"esc[{n}].esc_rpm": 1000 * n for n in range(4)}
    escs |= {f"esc[{n}].actuator_function": 104 - n for n in range(4)}
    topics = {
        "vehicle_attitude": rows(**{f"q[{n}]": int(n == 0) for n in range(4)}),
        "actuator_motors": rows(**{f"control[{n}]": 0.5 for n in range(4)}),
        "esc_status": rows(**escs),
    }
    for name, table in topics.items():
        lines = [table[0], *(row.values() for row in table)]
        (tmp_path / f"{name}_0.csv").write_text("\n".join(",".join(map(str, x)) for x in lines))
    assert_told(samples_of(tmp_path), rpm1=3000, rpm2=2000, rpm3=1000, rpm4=None)


def test_a_speed_is_found_on_any_output_and_only_for_a_motor(read):
    functions = [0, 201, 0, 0, 103, 101, 102, 104]
    escs = [{"esc_rpm": 1000 + n, "actuator_function": each} for n, each in enumerate(functions)]
    samples = read(("actuator_motors", rows(control=[0.5] * 4)), ("esc_status", rows(esc=escs)))
    assert_told(samples, rpm1=1005, rpm2=1006, rpm3=1004, rpm4=1007, rpm5=None)


def test_the_autopilots_words_are_told_once(read):
    samples = read(texts=[(900_000, "[commander] Takeoff detected"), (950_000, "Low battery\t")])
    assert [each.get("message") for each in samples] == ["Takeoff detected; Low battery", None]


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nFlight 3\n\nTimestamp;Q[0];Q[1];Q[2];Q[3];\n1000000;0,8;-0,6;0;0;\n;;;;;\n",
        '"timestamp","q[0]","q[1]","q[2]","q[3]"\r\n"1000000","0.8","-0.6","0","0"\r\n',
        'timestamp,,q[0],q[1],q[2],q[3],Notes\n1000000,,0.8,-0.6,0,0,"gusty, cold"\n',
    ],
)
def test_a_folders_file_may_have_been_through_a_spreadsheet(tmp_path, text, caplog):
    (tmp_path / "vehicle_attitude_0.csv").write_text(text, "utf-8-sig")
    assert values(samples_of(tmp_path), "roll") == pytest.approx([2 * math.asin(-0.6)])
    assert "skipped" not in caplog.text and ("'notes'" in caplog.text) == ("Notes" in text)
