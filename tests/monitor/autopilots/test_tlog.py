import math

import pytest

from monitor import InputError
from tests.monitor.autopilots.logs import (
    Sender,
    are_numbers,
    assert_told,
    flights,
    motors,
    samples_of,
    tlog,
    told,
    values,
)
from tests.support import real_flight, replayed, statuses

PX4, POSITION_MODE, ACRO_MODE = 12, 3 << 16, 5 << 16
ONE = Sender()


@pytest.fixture
def read(tmp_path):
    def read(*frames):
        (tmp_path / "flight.tlog").write_bytes(tlog(frames))
        return samples_of(tmp_path / "flight.tlog")

    return read


def test_slow_telemetry_shows_five_flights_and_blames_no_rotor(caplog):
    path = real_flight("arducopter-five-flights.tlog")
    samples = samples_of(path)
    assert flights(samples)[::2] == pytest.approx([231.5, 357.5, 559, 688.5, 733], abs=0.5)
    assert len(flights(samples)) == 10
    assert set(values(samples, "vehicle")) == {"1"}
    assert set(values(samples, "frame")) == {"quad-x"}
    assert "damaged in 1314 places" in caplog.text
    records = replayed(path)
    # Its autopilot declares a low battery, and it shakes until the accelerometer clips.
    roots = {each["cause_kinds"].split(",")[0] for each in records if each["status"] == "critical"}
    assert roots == {"battery", "vibration"}
    assert "weak_rotor" not in told(records) and "shared_id" not in told(samples)


def test_each_system_is_a_vehicle_and_other_components_are_ignored(read, caplog):
    two, plane, station, gimbal = Sender(2), Sender(3), Sender(255, 190), Sender(1, 154)
    samples = read(
        *(station.heartbeat(3, type=6), gimbal.heartbeat(8, type=26), plane.heartbeat(type=1)),
        *(ONE.heartbeat(), two.heartbeat(PX4, armed=False)),
        *(each.attitude(1000, roll=0.5) for each in (station, gimbal, plane)),
        *(ONE.attitude(1000), two.attitude(7000)),
    )
    told = [(each["vehicle"], each["t"], each["roll"], each["airborne"]) for each in samples]
    assert told == [("1", 1, 0, 1), ("2", 7, 0, 0)]
    assert "system 3: the vehicle is a plane" in caplog.text


def test_a_log_with_no_multirotor_says_why(read):
    with pytest.raises(InputError, match="a rover, and no multirotor"):
        read(ONE.heartbeat(type=10), ONE.attitude(1000))
    with pytest.raises(InputError, match="no heartbeat"):
        read(ONE.attitude(1000))


def test_arducopters_targets_follow_its_mode(read):
    frames = []
    for ms, mode in ((1000, 5), (2000, 0), (3000, 1)):
        frames += [
            ONE.heartbeat(mode=mode),
            ONE.attitude(ms),
            ONE.frame("nav_controller_output", nav_roll=9, nav_bearing=270, alt_error=0.5),
            ONE.frame("global_position_int", time_boot_ms=ms + 10, relative_alt=4000),
        ]
    samples = read(*frames)
    nan = math.nan
    assert values(samples, "yaw_sp") == pytest.approx([-math.pi / 2] * 2 + [nan], nan_ok=True)
    assert values(samples, "z_sp") == pytest.approx([4.5, nan, nan], nan_ok=True)


def test_a_failsafe_neither_lands_nor_launches_it(read):
    states = [(3, 0), (5, 0), (5, 40), (5, 0), (3, 0)]
    frames = [ONE.heartbeat(armed=False)]
    for second, (state, throttle) in enumerate(states, 1):
        hud = ONE.frame("vfr_hud", throttle=throttle)
        frames += [hud, ONE.heartbeat(state=state), ONE.attitude(1000 * second)]
    assert flights(read(*frames)) == [3, 5]


def test_six_rotors_with_no_parameters_give_no_frame_until_they_come(read):
    pulses = [1500] * 8
    samples = read(
        *(ONE.heartbeat(type=13), ONE.attitude(1000), ONE.outputs(1_010_000, pulses)),
        *(ONE.parameter("FRAME_CLASS", 2.0), ONE.parameter("FRAME_TYPE", 0.0)),
        ONE.outputs(1_020_000, pulses),
    )
    assert motors(samples) == [[0.5] * 6] * 2
    assert [each.get("frame") for each in samples] == [None, None, "hexa-plus"]


def test_px4s_signals_and_its_targets_while_they_are_in_force(read):
    turned = [math.cos(0.25), 0, 0, math.sin(0.25)]

    def targets(ms):
        return (
            ONE.frame("attitude_target", time_boot_ms=ms, q=turned),
            ONE.frame("position_target_local_ned", time_boot_ms=ms, coordinate_frame=1, z=-6),
        )

    samples = read(
        ONE.heartbeat(PX4, mode=POSITION_MODE),
        *(ONE.frame("extended_sys_state", landed_state=1), ONE.attitude(9000), *targets(8990)),
        ONE.frame("local_position_ned", time_boot_ms=9010, z=-5, vz=-1),
        *(ONE.frame("extended_sys_state", landed_state=2), ONE.attitude(9100), *targets(2000)),
        *(ONE.heartbeat(PX4, mode=ACRO_MODE), ONE.attitude(9200), *targets(9200)),
    )
    assert (values(samples, "z"), values(samples, "vz"), flights(samples)) == ([5], [1], [9.1])
    assert values(samples, "yaw_sp")[0] == pytest.approx(0.5)
    assert values(samples, "z_sp")[0] == 6
    assert are_numbers(values(samples, "yaw_sp") + values(samples, "z_sp")) == [True, False] * 2
    assert values(samples, "t") == sorted(values(samples, "t"))


def test_px4s_motors_are_found_on_the_bank_that_moves(read):
    parameters = {"SYS_AUTOSTART": 5001, "PWM_MAIN_MIN": 1100, "PWM_MAIN_MAX": 1900}
    frames = [ONE.heartbeat(PX4), *(ONE.parameter(*each) for each in parameters.items())]
    for step in range(3):
        ms = 1000 + 100 * step
        frames += [
            ONE.attitude(ms),
            ONE.outputs(ms * 1000, [900] * 4),
            ONE.outputs(ms * 1000, [1300 + 200 * step] * 4, port=1),
        ]
    samples = read(*frames)
    assert motors(samples) == [[0.5] * 4, [0.75] * 4]
    assert values(samples, "frame") == ["quad-plus"]


def test_the_outputs_clock_may_wrap(read):
    samples = read(ONE.heartbeat(), ONE.attitude(5_000_000), ONE.outputs(5_000_020_000 % 2**32, []))
    assert values(samples, "t") == [5000, 5000.02]


def test_monitoring_goes_on_after_a_reboot(tmp_path):
    frames = [ONE.heartbeat()]
    for ms in [*range(60_000, 62_000, 200), *range(5000, 15_000, 200)]:
        frames += [ONE.heartbeat()] * (ms % 1000 == 0)
        frames += [ONE.attitude(ms), ONE.frame("nav_controller_output", target_bearing=90)]
    (tmp_path / "reboot.tlog").write_bytes(tlog(frames))
    assert statuses(replayed(tmp_path / "reboot.tlog"), 10, 15) == {"ok"}


def test_a_log_with_no_parameters_says_that_the_wiring_is_a_guess(read, caplog):
    read(ONE.heartbeat(), ONE.attitude(1000), ONE.outputs(1_010_000, [1500] * 4))
    assert "lacks its parameters, so motor N is taken to be on output N" in caplog.text


def test_two_vehicles_on_one_id_are_not_graded(tmp_path, caplog):
    frames = []
    for ms in range(0, 10_000, 100):
        frames += [ONE.heartbeat()] * (ms % 500 == 0)
        frames += [ONE.attitude(50_000 + ms), ONE.frame("nav_controller_output")]
        frames += [ONE.attitude(49_000 + ms, roll=1.0)]
    (tmp_path / "two.tlog").write_bytes(tlog(frames))
    assert statuses(replayed(tmp_path / "two.tlog"), 51.1) == {"stale"}
    assert "system 1: two vehicles, or two links of one, share this id" in caplog.text


@pytest.mark.parametrize("autopilot", [3, PX4])
def test_battery_link_and_texts_join_the_next_attitude(read, autopilot):
    status = {"voltage_battery": 15_200, "current_battery": 1250}
    (sample,) = read(
        *(ONE.heartbeat(autopilot), ONE.heartbeat(autopilot, state=5)),
        ONE.frame("sys_status", onboard_control_sensors_present=1 << 16, **status),
        ONE.frame("battery_status", id=0, current_consumed=2100, charge_state=3),
        ONE.frame("battery_status", id=1, current_consumed=5, charge_state=1),
        ONE.frame("gps_raw_int", fix_type=2),
        *(ONE.frame("statustext", text=text) for text in (b"Low battery", b"RTL ")),
        ONE.attitude(1000),
    )
    assert_told([sample], voltage=15.2, current=12.5, charge_used=2.1, battery_alarm=2, gps_fix=2)
    assert_told([sample], radio_lost=1, failsafe=1, message="Low battery; RTL")


def test_what_mavlink_marks_as_unknown_is_left_out(read):
    (sample,) = read(
        ONE.heartbeat(),
        ONE.frame("sys_status", voltage_battery=65535, current_battery=-1),
        ONE.frame("battery_status", current_battery=-1, current_consumed=-1),
        ONE.frame("raw_imu"),
        ONE.attitude(1000),
    )
    unknown = {"voltage", "current", "charge_used", "battery_alarm", "radio_lost", "magnetic_field"}
    assert unknown.isdisjoint(sample)


def test_arducopters_sensors_and_speeds(read):
    ratios = {"velocity_variance": 0.1, "pos_horiz_variance": 0.2, "pos_vert_variance": 0.3}
    samples = read(
        *(ONE.heartbeat(mode=6), ONE.parameter("SERVO1_FUNCTION", 34.0)),
        ONE.parameter("SERVO2_FUNCTION", 33.0),
        ONE.frame("vibration", vibration_x=31, vibration_z=12, clipping_0=7, clipping_1=90),
        ONE.frame("ekf_status_report", compass_variance=0.4, flags=1 << 15, **ratios),
        ONE.frame("raw_imu", xacc=100, zacc=-1000, xmag=300, zmag=400),
        ONE.frame("local_position_ned", x=3, y=4),
        ONE.frame("esc_telemetry_1_to_4", rpm=[5000, 6000, 7000, 0], count=[1, 1, 1, 0]),
        ONE.attitude(1000),
    )
    assert_told(samples, vibration=31, clipped=7, vibration_good=None, magnetic_field=0.5)
    assert_told(samples, velocity_ratio=0.1, position_ratio=0.2, height_ratio=0.3, gps_glitch=1)
    assert_told(samples, compass_ratio=0.4, ax=0.980665, az=-9.80665, x=3, y=4, mode="RTL")
    assert_told(samples, rpm1=6000, rpm2=5000, rpm3=7000, rpm4=None)


def test_arducopters_speeds_follow_the_offset_of_its_esc_telemetry(read):
    wiring = [ONE.parameter(f"SERVO{9 + n}_FUNCTION", 33.0 + n) for n in range(4)]
    samples = read(
        *(ONE.heartbeat(), *wiring, ONE.parameter("ESC_TLM_MAV_OFS", 8.0)),
        ONE.frame("esc_telemetry_1_to_4", rpm=[5000, 6000, 7000, 8000], count=[1] * 4),
        ONE.attitude(1000),
    )
    assert_told(samples, rpm1=5000, rpm4=8000)


def test_px4s_sensors_and_its_place(read):
    ratios = {"vel_ratio": 0.1, "pos_horiz_ratio": 0.2, "pos_vert_ratio": 0.3, "mag_ratio": 0.4}
    samples = read(
        *(ONE.heartbeat(PX4, mode=4 << 16 | 5 << 24), ONE.attitude(1000)),
        ONE.parameter("CA_ROTOR_COUNT", 4),
        ONE.frame("vibration", vibration_y=50, vibration_z=6, clipping_0=7, clipping_1=2),
        *(ONE.frame("estimator_status", **ratios), ONE.frame("scaled_imu", zacc=-1000, ymag=450)),
        ONE.frame("local_position_ned", time_boot_ms=1010, x=3, y=4),
        ONE.frame("position_target_local_ned", time_boot_ms=1020, coordinate_frame=1, x=5, y=6),
        ONE.attitude(1100),
    )
    assert_told(samples, vibration=6, vibration_good=9.81, clipped=7, magnetic_field=None)
    assert_told(samples, velocity_ratio=0.1, position_ratio=0.2, height_ratio=0.3, gps_glitch=0)
    assert_told(samples, compass_ratio=0.4, az=-9.80665, x=3, y=4, x_sp=5, y_sp=6, mode="RETURN")


def test_an_old_px4_has_the_old_scale_of_vibration_and_no_usable_forces(read):
    samples = read(
        *(ONE.heartbeat(PX4), ONE.parameter("PWM_MIN", 1000), ONE.frame("scaled_imu", zacc=-209)),
        *(ONE.frame("vibration", vibration_z=0.03), ONE.attitude(1000)),
    )
    assert_told(samples, vibration=0.03, vibration_good=0.08, az=None)


def test_a_px4_motor_under_its_range_is_stopped(read):
    frames = [ONE.heartbeat(PX4), *(ONE.parameter(f"PWM_MAIN_MIN{n}", 1100) for n in range(1, 5))]
    for step, third in enumerate([1500, 1510, 1100, 1000, 1500]):
        ms, others = 1000 + 100 * step, 1500 + step
        frames += [ONE.attitude(ms), ONE.outputs(ms * 1000, [others, others, third, others])]
    assert values(read(*frames), "stopped_motors") == [4, 0]
