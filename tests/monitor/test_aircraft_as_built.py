"""Each row of ../shared/field/aircraft, and the same kinds on the other autopilot and live."""

import html
import lzma
import math
import re

import pytest

from monitor.checks.link import KIND as LINK
from monitor.checks.signals import failsafe_bit
from tests.monitor.autopilots.logs import (
    Sender,
    assert_told,
    dataflash,
    samples_of,
    tlog,
    told,
    ulog,
    values,
)
from tests.monitor.autopilots.test_dataflash import SECOND, attitude
from tests.monitor.checks.test_aircraft import ONSET, after_onset, watch
from tests.spoiling import Flight, resent
from tests.support import ROOT, causes, column, corpus, first_alarm, monitored, replayed, statuses

AIRCRAFT = ROOT.parent / "shared" / "field" / "aircraft"
ARDUPILOT, PX4 = 3, 12
AUTO, LOITER, ALT_HOLD = 3, 5, 2
PX4_POSITION, PX4_STABILIZED = 3 << 16, 7 << 16
FENCE = 1 << 20
ONE = Sender()
both_autopilots = pytest.mark.parametrize("autopilot", [ARDUPILOT, PX4], ids=["ardupilot", "px4"])


@pytest.fixture
def unpacked(tmp_path):
    def unpacked(name):
        if not AIRCRAFT.is_dir():
            pytest.skip("../shared/field is absent")
        (packed,) = AIRCRAFT.glob(f"{name}.*.xz")
        (path := tmp_path / packed.stem).write_bytes(lzma.decompress(packed.read_bytes()))
        return path

    return unpacked


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "flight").write_bytes(data)
        return samples_of(tmp_path / "flight")

    return read


@pytest.fixture
def live(read):
    """The samples of a hover of 30 s, with `frames(t)` twice a second."""

    def live(autopilot, frames, heartbeat=lambda t: {}, **parameters):
        mode = PX4_POSITION if autopilot == PX4 else LOITER
        sent = [ONE.heartbeat(autopilot, mode=mode)]
        sent += [ONE.parameter(*each) for each in parameters.items()]
        for step in range(300):
            t, ms = step / 10, 1000 + 100 * step
            if step % 10 == 0 and (state := heartbeat(t)) is not None:
                sent.append(ONE.heartbeat(autopilot, **{"mode": mode} | state))
            sent += frames(t) if step % 5 == 0 else ()
            sent.append(ONE.attitude(ms))
            sent.append(ONE.frame("attitude_target", time_boot_ms=ms, q=[1, 0, 0, 0]))
        return read(tlog(sent))

    return live


def graded(samples):
    return monitored(samples, plant="multirotor", sensors={"diagnose": False})


def first(records, status):
    return next((each["t"] for each in records if each["status"] == status), math.inf)


def battery(number, *volts, **fields):
    millivolts = [round(1000 * each) for each in volts]
    voltages = millivolts + [65535] * (10 - len(volts))
    return ONE.frame("battery_status", id=number, voltages=voltages, charge_state=1, **fields)


def system_status(volts=16.0, present=0, healthy=0):
    return ONE.frame(
        "sys_status",
        voltage_battery=round(1000 * volts) % 65536,
        onboard_control_sensors_present=present,
        onboard_control_sensors_health=healthy,
    )


def px4_rows(fields, seconds=30):
    return [
        {"timestamp": (1 + step) * SECOND // 2, **fields(step / 2)} for step in range(2 * seconds)
    ]


def px4_log(*topics, **parameters):
    level = {"q": [1, 0, 0, 0]}
    return ulog([("vehicle_attitude", px4_rows(lambda t: level)), *topics], **parameters)


@pytest.mark.parametrize(
    ("name", "status", "start", "by", "cause", "cells"),
    [
        ("second-pack", "critical", 1418, 1432, "battery 2 low", 14),
        ("flow-meter-first", "critical", 1418, 1436, "battery low", 14),
        ("cell-fault", "critical", 300, 308, "battery has a weak cell", 6),
        ("24s-wraps-and-runs-flat", "critical", 1418, 1432, "battery low", 24),
        ("18s-runs-flat", "critical", 1418, 1432, "battery low", 18),
        ("6s-part-charged", "critical", 1418, 1432, "battery low", 6),
        ("third-imu-shakes", "critical", 1420, 1424, "high vibration", 14),
        ("gps2-used-lost", "warning", 1420, 1422, "GPS fix lost", 14),
        ("gps-returns", "warning", 1420, 1422, "GPS fix lost", 14),
        ("px4-radio-lost", "warning", 40, 43, "radio lost", 4),
        ("terrain-failsafe", "warning", 62.5, 64, "terrain failsafe", 3),
        ("fence-breach", "warning", 64.8, 66, "fence failsafe", 3),
    ],
)
def test_a_fault_is_named_in_time_and_nothing_else_is(
    unpacked, name, status, start, by, cause, cells
):
    records = replayed(unpacked(name))
    assert start <= first_alarm(records) <= first(records, status) <= by
    assert {each["cause"] for each in records if each["status_code"] in (1, 2)} == {cause}
    assert told(records)["battery_cells"] == cells


@pytest.mark.parametrize(
    "name",
    ["16s-full", "lifepo4", "gps1-dies", "indoors", "px4-one-rejected-fix", "px4-gps-not-fused"],
)
def test_a_healthy_aircraft_raises_no_alarm(unpacked, name):
    records = replayed(unpacked(name))
    assert statuses(records) - {"idle"} == {"ok"}
    assert {"ppr_battery", "ppr_navigation"} <= told(records).keys()


def test_a_load_that_is_picked_up_ahead_of_centre_is_no_weak_rotor(unpacked):
    records = replayed(unpacked("winch-fwd"))
    assert statuses(records) - {"idle"} == {"ok"}
    last = [each for each in records if each["status"] == "ok"][-25]
    assert min(last[f"eta{number}"] for number in range(1, 5)) > 0.9


def test_outputs_that_are_not_the_motors_are_said_to_be_unusable(unpacked):
    records, cut = replayed(unpacked("outputs-not-motors")), 222.6
    before = [each for each in records if each["t"] <= cut and each["status_code"] in (1, 2)]
    assert causes(before) == {"motor signals frozen, so the rotors are not watched"}
    assert cut < first(records, "critical") <= cut + 1
    assert not any("weak_rotor" in each or "ceiling" in each.get("cause", "") for each in records)


@pytest.mark.parametrize("name", ["terrain", "fence"])
def test_a_failsafe_has_its_own_advice(unpacked, profust, name):
    path = unpacked({"terrain": "terrain-failsafe", "fence": "fence-breach"}[name])
    profust.run("replay", path, "--report", report := path.with_suffix(".html"))
    text = html.unescape(re.sub(r"(?s)<script.*?</script>", "", report.read_text("utf-8")))
    assert LINK.inspect_by_cause[f"{name} failsafe"] in text and "antennas" not in text


def sinking(t, full=16.4):
    return full * (1 - 0.03 * min(max(t - 10, 0), 10))


@both_autopilots
@pytest.mark.parametrize("flat", [0, 1])
def test_live_the_worse_of_two_packs_is_named(live, autopilot, flat):
    def frames(t):
        volts = [sinking(t) if number == flat else 16.4 for number in (0, 1)]
        shown = min(volts) if autopilot == PX4 else volts[0]
        return [system_status(shown), battery(0, volts[0]), battery(1, volts[1])]

    last = graded(live(autopilot, frames))[-1]
    assert (last["status"], last["cause"]) == ("critical", f"battery {flat + 1} low")
    assert last["battery_voltage"] == pytest.approx(sinking(30), abs=0.01)


@pytest.mark.parametrize("parameters", [{}, {"BATT_MONITOR": 11.0, "BATT2_MONITOR": 4.0}])
def test_live_a_flow_meter_does_not_hide_the_pack(live, parameters):
    def frames(t):
        return [system_status(1.0), battery(0, 1.0), battery(1, sinking(t))]

    records = graded(live(ARDUPILOT, frames, **parameters))
    assert statuses(records, 3, 11) == {"ok"}
    assert (records[-1]["status"], records[-1]["cause_kinds"]) == ("critical", "battery")


def test_a_px4_log_has_each_instance_that_has_a_pack(read):
    packs = [("battery_status", px4_rows(lambda t, v=v: {"voltage_v": v})) for v in (0, 16, 15)]
    samples = read(px4_log(*packs))
    assert_told(samples, voltage=16, battery_number=2, battery2_voltage=None, battery3_voltage=15)


@pytest.mark.parametrize("rail", [5.1, 9.0, 10.0, 12.0])
def test_a_regulator_on_another_monitor_is_no_flat_pack_and_may_be_switched_off(rail):
    def signals(t):
        return {"voltage": 24.6} | ({"battery2_voltage": rail} if t < ONSET else {})

    records = watch(signals)
    assert statuses(records, 2) == {"ok"} and records[-1]["battery_cells"] == 6


def test_a_second_pack_that_falls_silent_is_a_finding():
    last = watch(lambda t: {"voltage": 24.6} | ({"battery2_voltage": 24.5} if t < ONSET else {}))[
        -1
    ]
    assert last["cause"] == "battery data stopped"


@both_autopilots
def test_live_a_weak_cell_and_a_reported_fault_are_found(live, autopilot):
    def cells(t):
        return [battery(0, 4.0, 4.0 if t < 15 else 3.4, 4.0, 4.0)]

    def faults(t):
        return [battery(0, 16.0, fault_bitmask=0 if t < 15 else 16)]

    for frames, cause in (cells, "battery has a weak cell"), (faults, "battery reports a fault"):
        records = graded(live(autopilot, frames))
        assert 16 <= first_alarm(records) < 19
        assert (records[-1]["status"], records[-1]["cause"]) == ("critical", cause)


def test_dataflash_has_cells_and_an_old_second_monitor(read):
    formats = {
        "BCL": ("QBfHHHHH", "TimeUS,Instance,Volt,V1,V2,V3,V4,V5"),
        "BAT2": ("Qff", "TimeUS,Volt,Curr"),
    }
    records = [("PARM", 1, "BATT2_LOW_VOLT", 21.0), ("BAT2", 1, 24.0, 3.0)]
    records += [("BCL", 1, 0, 23.5, 4001, 3501, 4001, 4001, 0), attitude(1)]
    samples = read(dataflash(records, **formats))
    assert_told(samples, cells=6, cell_spread=0.5, battery2_voltage=24, battery2_low_voltage=21)


@both_autopilots
def test_a_link_that_joins_a_large_pack_in_the_air_forgets_the_wrapped_voltage(live, autopilot):
    def frames(t):
        return [system_status(99.0), *[battery(0, 65.534, 99 - 65.534)] * (t >= 1)]

    records = graded(live(autopilot, frames))
    assert statuses(records, 3) == {"ok"} and set(column(records, "battery_cells", 4)) == {24}


def test_sys_status_alone_is_followed_across_its_wrap_but_not_to_zero(live):
    volts = [65.0, 66.2, 65.3, 0.0]
    samples = live(ARDUPILOT, lambda t: [system_status(volts[min(int(2 * t), 3)])])
    assert values(samples, "voltage")[:4] == pytest.approx(volts)


@pytest.mark.parametrize(
    ("said", "status"),
    [
        ({"voltage": 13.2, "low_voltage": 10.8}, "ok"),  # LiFePO4
        ({"voltage": 6 * 3.25, "cells": 6, "low_voltage": 6 * 2.7}, "ok"),  # lithium-ion
        ({"voltage": 13.0, "cells": 4, "low_voltage": 10.5}, "warning"),  # the default
    ],
)
def test_a_low_threshold_that_was_chosen_marks_another_chemistry(said, status):
    assert watch(lambda t: said, seconds=10)[-1]["status"] == status


def test_a_threshold_left_from_a_smaller_lipo_hides_no_flat_pack():
    last = watch(lambda t: {"voltage": 16.6 if t < 5 else 12.4, "low_voltage": 10.8})[-1]
    assert last["cause"] == "battery low"


def test_a_full_voltage_left_from_a_larger_pack_adds_no_cells():
    assert watch(lambda t: {"voltage": 16.4, "full_voltage": 25.2}, 5)[-1]["battery_cells"] == 4


def test_px4s_lifepo4_is_judged_by_its_parameters_in_a_log_and_live(read, live):
    chemistry = {"BAT1_N_CELLS": 4, "BAT1_V_EMPTY": 2.8, "BAT1_V_CHARGED": 3.4}
    logged = read(px4_log(("battery_status", px4_rows(lambda t: {"voltage_v": 13})), **chemistry))
    heard = live(PX4, lambda t: [system_status(13.0)], **chemistry)
    for samples in logged, heard:
        assert_told(samples, low_voltage=11.56, critical_voltage=11.368)
    assert statuses(graded(heard), 3) == {"ok"}


@both_autopilots
@pytest.mark.parametrize(("second", "found"), [(3, set()), (1, {"GPS fix lost"})])
def test_live_a_fix_is_lost_only_with_both_receivers(live, autopilot, second, found):
    def frames(t):
        fixes = (3, 3) if t < 15 else (1, second)
        return [
            ONE.frame("gps_raw_int", fix_type=fixes[0]),
            ONE.frame("gps2_raw", fix_type=fixes[1]),
        ]

    assert causes(graded(live(autopilot, frames)), 3) == found


def test_live_a_receiver_that_cannot_be_switched_to_does_not_count(live):
    def frames(t):
        return [ONE.frame("gps_raw_int", fix_type=3), ONE.frame("gps2_raw", fix_type=3 * (t < 15))]

    samples = live(ARDUPILOT, frames, GPS_AUTO_SWITCH=0.0, GPS_PRIMARY=1.0)
    assert causes(graded(samples), 3) == {"GPS fix lost"}


@both_autopilots
@pytest.mark.parametrize(("relative_from", "found"), [(10, set()), (20, {"GPS fix lost"})])
def test_live_optical_flow_excuses_a_lost_fix_and_dead_reckoning_does_not(
    live, autopilot, relative_from, found
):
    def frames(t):
        report = "estimator_status" if autopilot == PX4 else "ekf_status_report"
        flags = 8 if t >= relative_from else 8 | 16
        return [ONE.frame(report, flags=flags), ONE.frame("gps_raw_int", fix_type=3 * (t < 15))]

    records = graded(live(autopilot, frames))
    assert causes(records, 3) == causes(records, 29) == found


def test_a_px4_log_tells_of_optical_flow_and_follows_the_imu_in_use(read):
    def estimator(t):
        return {"control_mode_flags": 4 if t < 15 else 8, "accel_device_id": 1 if t < 25 else 2}

    def imu(number):
        row = {"accel_device_id": number, "accel_vibration_metric": number}
        return "vehicle_imu_status", px4_rows(lambda t: row | {"accel_clipping": [0, 0, 0]})

    samples = read(px4_log(("estimator_status", px4_rows(estimator)), imu(1), imu(2)))
    assert values(samples, "gps_unused") == [0] * 30 + [1] * 30
    assert values(samples, "vibration") == [1] * 50 + [2] * 10


def test_a_lasting_glitch_on_px4_is_a_finding(live):
    samples = live(PX4, lambda t: [ONE.frame("estimator_status", flags=1024 * (t >= 15))])
    assert 17 <= first_alarm(graded(samples)) < 18


def test_live_arducopters_clipping_is_of_the_imu_in_use(live):
    frames = [ONE.frame("vibration", clipping_0=1, clipping_1=2, clipping_2=3)]
    assert_told(live(ARDUPILOT, lambda t: frames, EK3_IMU_MASK=4.0), clipped=3)


def test_live_a_speed_with_no_packet_count_is_read_even_when_it_falls_to_zero(live):
    def frames(t):
        return [ONE.frame("esc_telemetry_1_to_4", rpm=[5000, 6000 * (t < 15), 7000, 0])]

    assert_told(live(ARDUPILOT, frames), rpm1=5000, rpm2=0, rpm4=None)


@pytest.mark.parametrize(
    ("mode", "drifts", "found"),
    [(LOITER, True, True), (AUTO, True, True), (AUTO, False, False), (ALT_HOLD, True, False)],
)
def test_live_arducopter_flies_away(live, mode, drifts, found):
    def frames(t):
        away = 4 * max(t - 10, 0) * drifts
        distance = 500 if mode == AUTO else round(away)
        errors = {"wp_dist": distance, "target_bearing": -90, "xtrack_error": away}
        place = {"x": t / 100, "y": away}
        return [
            ONE.frame("nav_controller_output", **errors),
            ONE.frame("local_position_ned", **place),
        ]

    records = graded(live(ARDUPILOT, frames, lambda t: {"mode": mode}))
    assert causes(records, 3) == ({"flying away from its setpoint"} if found else set())


@pytest.mark.parametrize("by_fence_status", [False, True])
def test_live_a_fence_breach_is_named_and_ends(live, by_fence_status):
    def frames(t):
        if by_fence_status:
            return [ONE.frame("fence_status", breach_status=10 <= t < 20)]
        return [system_status(present=FENCE, healthy=FENCE * (not 10 <= t < 20))]

    records = graded(live(ARDUPILOT, frames))
    assert causes(records, 3) == {"fence failsafe"} and statuses(records, 25) == {"ok"}


@pytest.mark.parametrize(
    ("autopilot", "text", "cause"),
    [
        (ARDUPILOT, b"Failsafe: Terrain data missing", "terrain failsafe"),
        (ARDUPILOT, b"GCS Failsafe", "ground station failsafe"),
        (PX4, b"Failsafe enabled: no offboard", "offboard failsafe"),
        (PX4, b"Takeoff detected", "the autopilot is in failsafe"),
    ],
)
def test_live_a_failsafe_is_named_by_its_text(live, autopilot, text, cause):
    def frames(t):
        return [ONE.frame("statustext", text=text)] * (t == 9.5)

    records = graded(live(autopilot, frames, lambda t: {"state": 5 if 10 <= t < 20 else 4}))
    assert causes(records, 3) == {cause} and statuses(records, 25) == {"ok"}


def test_a_px4_log_names_the_flag_that_rose_and_not_one_that_was_always_set(read):
    def flags(t):
        return {"gcs_connection_lost": 1, "offboard_control_signal_lost": t >= 15}

    status = px4_rows(lambda t: {"failsafe": t >= 16})
    samples = read(px4_log(("vehicle_status", status), ("failsafe_flags", px4_rows(flags))))
    assert set(values(samples, "failsafes")) == {0, failsafe_bit("offboard")}


def test_a_logs_failsafe_is_repeated_until_dead_reckoning_stops(read):
    records = [("ERR", 1, 31, 1), *map(attitude, range(1, 5))]
    records += [("MSG", 5 * SECOND, "Dead Reckoning stopped"), attitude(5), attitude(6)]
    samples = read(dataflash(records, ERR=("QBB", "TimeUS,Subsys,ECode")))
    assert values(samples, "failsafe") == [1, 1, 1, 1, 0, 0]


@both_autopilots
def test_live_what_is_no_longer_heard_is_no_longer_repeated(live, autopilot):
    samples = live(autopilot, lambda t: [], lambda t: {} if t < 10 else None)
    assert 11 < max(each["t"] for each in samples if {"airborne", "failsafe"} & {*each}) < 14
    assert graded(samples)[-1]["cause"] == "airborne, failsafe data stopped"


def test_px4_withdraws_the_setpoints_that_a_mode_stops_sending(read, live):
    def frames(t):
        fields = {"time_boot_ms": round(1000 * t) + 1000, "coordinate_frame": 1}
        return [ONE.frame("position_target_local_ned", **fields)] * (t < 10)

    heard = live(PX4, frames, lambda t: {"mode": PX4_STABILIZED} if t >= 10 else {})
    status = px4_rows(lambda t: {"nav_state": 2 if t < 10 else 15})
    targets = px4_rows(lambda t: {"x": 1, "y": 2, "z": -3}, seconds=10)
    logged = read(px4_log(("vehicle_status", status), ("vehicle_local_position_setpoint", targets)))
    for samples in heard, logged:
        for key in ("x_sp", "z_sp"):
            assert math.isfinite(values(samples, key)[0]) and math.isnan(told(samples)[key])


def test_dataflash_withdraws_a_position_target_when_its_controller_stops(read):
    formats = {"XKF1": ("QBff", "TimeUS,C,PN,PE"), "PSC": ("Qffff", "TimeUS,TPX,TPY,PX,PY")}
    records = [("XKF1", SECOND, 0, 3.0, 4.0), ("PSC", SECOND, 100.0, 0.0, 0.0, 0.0)]
    targets = values(read(dataflash([*records, *map(attitude, (1, 2, 3))], **formats)), "x_sp")
    assert targets[0] == 4 and math.isnan(targets[-1])


@pytest.mark.parametrize(
    ("later", "found"), [({}, {"navigation data stopped"}), ({"x_sp": None, "y_sp": None}, set())]
)
def test_a_position_setpoint_must_be_withdrawn_and_not_just_stop(later, found):
    held = {"x_sp": 0, "y_sp": 0}
    assert causes(watch(lambda t: {"x": 0, "y": 0} | (held if t < ONSET else later)), 2) == found


def test_a_frozen_position_is_no_fly_away():
    def cruising(t):
        at = 12 * min(t, ONSET) + 0.1 * math.sin(9 * min(t, ONSET))
        return {"x": at, "y": at / 2, "x_sp": 12 * t, "y_sp": 6 * t}

    found = causes(watch(cruising), 2)
    assert found and all("data" in part for each in found for part in each.split("; "))


def test_a_brief_alarm_keeps_its_cause():
    signals = after_onset(
        {"velocity_ratio": 0.1, "gps_glitch": 0}, lambda t: {"gps_glitch": int(t < 0.5)}
    )
    assert causes(watch(signals), 2) == {"GPS glitch"}


def test_the_old_throttle_curve_gives_the_ceiling(read):
    curve = {"THR_MIN": 130, "MOT_TCRV_MIDPCT": 52, "MOT_TCRV_MAXPCT": 93}
    for is_enabled, ceiling in (1, 0.93), (0, 1.0):
        parameters = curve | {"MOT_TCRV_ENABLE": is_enabled}
        records = [("PARM", 1, name, float(value)) for name, value in parameters.items()]
        assert_told(read(dataflash([*records, attitude(1)])), spin_min=0.13, spin_max=ceiling)


@pytest.mark.parametrize("period", [0.05, 1.0])
def test_one_step_of_the_field_and_the_current_proves_no_interference(period):
    def stepping(t):
        return {"magnetic_field": 0.2 if t < ONSET else 0.5, "current": 5 if t < ONSET else 25}

    def wired(t):
        return {"current": (amps := 20 + 8 * math.sin(t)), "magnetic_field": 0.4 + 0.02 * amps}

    def read_slowly(signals):
        return watch(lambda t: {} if round(t / 0.05) % round(period / 0.05) else signals(t))

    assert statuses(read_slowly(stepping), 2) == {"ok"}
    assert read_slowly(wired)[-1]["cause"] == "compass disturbed by the current"


def test_slow_readings_that_come_again_disturb_no_compass(tmp_path):
    packed = corpus("more/brunoolivieri-8974.tlog.xz")
    (path := tmp_path / packed.stem).write_bytes(lzma.decompress(packed.read_bytes()))
    flight = Flight.of(samples_of(path))
    times, airborne = flight.series("airborne")
    for at in times[airborne > 0][::15]:
        assert not any("compass" in each for each in causes(resent(flight, at, 3).records()))
