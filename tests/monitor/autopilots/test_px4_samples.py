import math
import shutil

import numpy as np
import pytest
from pyulog import ULog
from pyulog.ulog2csv import convert_ulog2csv

from models.frames import FRAMES
from monitor import InputError
from monitor.autopilots.px4.topics import NAMES
from tests.monitor.autopilots.logs import are_numbers, flights, motors, samples_of, ulog, values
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
    assert next(each for each in samples if "motor1" in each)["frame"] == "quad-x"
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
    convert_ulog2csv(str(log), ",".join(NAMES), str(tmp_path), ",", None, None)
    from_folder, from_log = samples_of(tmp_path), samples_of(log)
    assert values(from_folder, "roll") == pytest.approx(values(from_log, "roll"), abs=1e-5)
    assert flights(from_folder) == flights(from_log)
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
