import math

import pytest

from monitor import InputError
from tests.monitor.autopilots.logs import (
    Sender,
    are_numbers,
    flights,
    motors,
    samples_of,
    tlog,
    values,
)
from tests.support import column, real_flight, replayed, statuses

PX4, POSITION_MODE, ACRO_MODE = 12, 3 << 16, 5 << 16
ONE = Sender()


@pytest.fixture
def read(tmp_path):
    def read(*frames):
        (tmp_path / "flight.tlog").write_bytes(tlog(frames))
        return samples_of(tmp_path / "flight.tlog")

    return read


def test_slow_telemetry_shows_five_flights_and_nothing_critical(caplog):
    path = real_flight("arducopter-five-flights.tlog")
    samples = samples_of(path)
    assert flights(samples)[::2] == pytest.approx([231.5, 357.5, 559, 688.5, 733], abs=0.5)
    assert len(flights(samples)) == 10
    assert set(values(samples, "vehicle")) == {"1"}
    assert set(values(samples, "frame")) == {"quad-x"}
    assert "damaged in 1314 places" in caplog.text
    records = replayed(path)
    assert "critical" not in statuses(records)
    assert list(column(records, "status")).count("ok") > 1000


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
        frames += [ONE.attitude(ms), ONE.frame("nav_controller_output")]
    (tmp_path / "reboot.tlog").write_bytes(tlog(frames))
    assert statuses(replayed(tmp_path / "reboot.tlog"), 10, 15) == {"ok"}
