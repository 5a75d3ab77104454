"""The ESCs' temperatures and errors, from each format."""

import math

import pytest
from pymavlink.DFReader import DFReader_binary
from pyulog import ULog

from tests.monitor.autopilots import hovers
from tests.monitor.autopilots.autopilot import Autopilot
from tests.monitor.autopilots.logs import Sender, dataflash, samples_of, tlog, told, ulog, values
from tests.monitor.autopilots.test_dataflash import attitude
from tests.monitor.autopilots.test_px4_samples import geometry, rows
from tests.monitor.autopilots.test_requests import linked
from tests.support import real_flight, replayed, statuses

ONE = Sender()
CAN, DSHOT = 4, 5


def by_motor(samples, signal):
    """The last value of each motor that has one."""
    last = told(samples)
    return {n: round(last[f"{signal}{n}"], 3) for n in range(1, 13) if f"{signal}{n}" in last}


def esc_status(escs, **fields):
    status = {"esc_count": 4, "esc_connectiontype": DSHOT, "esc_online_flags": 255} | fields
    topics = {
        "vehicle_attitude": rows(q=[1, 0, 0, 0]),
        "actuator_motors": rows(control=[0.5] * 4),
        "esc_status": rows(
            **{key: each for key, each in status.items() if each is not None}, esc=escs
        ),
    }
    return ulog(list(topics.items()))


def reports(*temperatures, **fields):
    return [
        {"esc_temperature": each, "esc_errorcount": 10 + n}
        | {key: column[n] for key, column in fields.items()}
        for n, each in enumerate(temperatures)
    ]


@pytest.mark.parametrize(
    ("name", "escs", "zero"),
    [
        ("px4-1.15-upset.ulg", [2, 0, 3, 1], 0),
        ("px4-1.9-aggressive.ulg", [0, 1, 2, 3], 273.15),
        ("px4-sitl-epoch-time.ulg", [0, 1, 2, 3], 0),
        ("px4-1.12-mission.ulg", [], 0),
    ],
)
def test_a_flights_temperatures_are_those_that_pyulog_reads(name, escs, zero):
    samples = samples_of(real_flight(name))
    logged = ULog(str(real_flight(name)), ["esc_status"]).get_dataset("esc_status").data
    assert by_motor(samples, "esc_errors") == dict.fromkeys(range(1, len(escs) + 1), 0)
    assert len(by_motor(samples, "esc_temperature")) == len(escs)
    for motor, esc in enumerate(escs, 1):
        expected = logged[f"esc[{esc}].esc_temperature"][-50:] - zero
        assert values(samples, f"esc_temperature{motor}")[-50:] == pytest.approx(expected, abs=1e-3)


def test_a_ulogs_esc_that_is_offline_or_drives_no_motor_gives_nothing(read):
    escs = reports(50, 51, 52, 53, 54, 55, actuator_function=[201, 104, 103, 0, 101, 105])
    samples = read(esc_status(escs, esc_online_flags=0b111011))
    assert by_motor(samples, "esc_temperature") == {1: 54, 4: 51}
    assert by_motor(samples, "esc_errors") == {1: 14, 4: 11}


def test_without_flags_a_ulogs_escs_are_online_up_to_their_count(read):
    samples = read(esc_status(reports(50, 51, 52, 53), esc_online_flags=None, esc_count=3))
    assert by_motor(samples, "esc_errors") == {1: 10, 2: 11, 3: 12}


@pytest.mark.parametrize(
    ("connection", "logged", "expected"),
    [
        (DSHOT, (0, math.nan, 250, -5), {4: -5}),
        (CAN, (0, -273.15, 373.15, 100), {3: 100, 4: 100}),
    ],
)
def test_a_ulogs_temperature_is_in_celsius_or_left_out(read, connection, logged, expected):
    samples = read(esc_status(reports(*logged), esc_connectiontype=connection))
    assert by_motor(samples, "esc_temperature") == expected


def test_a_live_can_error_counter_is_no_running_count(read):
    samples = read(esc_status(reports(50, 50, 50, 50, esc_errorcount_type=[0, 1, 8, 4])))
    assert by_motor(samples, "esc_errors") == {2: 11, 4: 13}


def copter(records, formats, **parameters):
    wiring = {"FRAME_CLASS": 1, **{f"SERVO{12 - n}_FUNCTION": 33 + n for n in range(4)}}
    header = [("PARM", 1, *each) for each in (wiring | parameters).items()]
    return dataflash([*header, *records, attitude(1)], **formats)


ESC = {"ESC": ("QBfcf", "TimeUS,Instance,RPM,Temp,Err")}


def test_dataflash_temperatures_go_to_the_motor_on_their_output(read, tmp_path):
    logged = {0: 9000, 8: 4125, 9: 0, 10: -27315, 11: -500}
    samples = read(copter([("ESC", 1, n, 0, each, 0) for n, each in logged.items()], ESC))
    assert by_motor(samples, "esc_temperature") == {1: -5, 4: 41.25}
    theirs = DFReader_binary(str(tmp_path / "log"))
    assert [theirs.recv_match(type="ESC").Temp for _ in range(2)] == [90, 41.25]


@pytest.mark.parametrize(
    ("masks", "counts", "rates"),
    [
        ({}, [], [1, 2, 3, 4]),
        ({"CAN_D2_UC_ESC_BM": 0b0011 << 8}, [3, 4], [1, 2]),
        ({"CAN_D1_UC_ESC_BM": 0xFFFF, "SERVO_BLH_BDMASK": 0b0111 << 8}, [1], [2, 3, 4]),
    ],
)
def test_err_is_a_count_on_dronecan_and_else_a_percentage(read, masks, counts, rates):
    samples = read(copter([("ESC", 1, n, 0, 4000, 25) for n in range(8, 12)], ESC, **masks))
    assert by_motor(samples, "esc_errors") == dict.fromkeys(counts, 25)
    assert by_motor(samples, "esc_error_rate") == dict.fromkeys(rates, 0.25)


def test_the_older_records_of_blheli_count_only_the_motors_outputs(read):
    formats = {f"ESC{n}": ("Qec", "TimeUS,RPM,Temp") for n in (1, 4, 5)}
    samples = read(copter([(f"ESC{n}", 1, 0, 4000 + 100 * n) for n in (1, 4, 5)], formats))
    assert by_motor(samples, "esc_temperature") == {4: 41, 1: 44}


def test_the_older_record_of_dronecan_has_a_count(read):
    formats = {"CESC": ("QBIf", "TimeUS,Id,ECnt,Temp")}
    samples = read(copter([("CESC", 1, 9, 7, 55.5), ("CESC", 1, 2, 9, 99.0)], formats))
    assert by_motor(samples, "esc_temperature") == {3: 55.5}
    assert by_motor(samples, "esc_errors") == {3: 7}


def test_arducopters_telemetry_gives_a_temperature_only_while_packets_come(read):
    frames = [ONE.heartbeat()]
    for step, count in enumerate([[65535, 7, 1, 1], [0, 7, 2, 2], [1, 7, 3, 3]], 1):
        escs = ONE.frame("esc_telemetry_1_to_4", temperature=[40, 50, 0, 251], count=count)
        frames += [escs, ONE.attitude(1000 * step)]
    samples = read(tlog(frames))
    assert [values(samples, f"esc_temperature{n}") for n in (1, 2, 3, 4)] == [
        [40] * 3,
        [50],
        [],
        [],
    ]
    assert not by_motor(samples, "esc_errors")


def px4_hexarotor(*messages, driver="PWM_AUX", **parameters):
    """Its motors 1 to 6 are on outputs 3, 2, 5, 6, 7 and 8."""
    wiring = {f"{driver}_FUNC{pin}": 101 + n for n, pin in enumerate([3, 2, 5, 6, 7, 8])}
    parameters |= geometry("90cw -90ccw -30cw 150ccw 30ccw -150cw") | wiring
    frames = [ONE.heartbeat(12), *(ONE.parameter(*each) for each in parameters.items())]
    return tlog(
        [*frames, *(ONE.frame("esc_info", **each) for each in messages), ONE.attitude(1000)]
    )


@pytest.mark.parametrize(
    ("connection", "options", "expected"),
    [
        (DSHOT, {}, {1: 1, 2: 0, 3: 2, 4: 3}),
        (CAN, {"driver": "UAVCAN_EC"}, {1: 2, 2: 1}),
        (DSHOT, {"ESC_TEMP_WARN_TH": 90.0}, {n + 1: n for n in range(6)}),
    ],
)
def test_esc_info_is_numbered_as_its_version_and_driver_do(read, connection, options, expected):
    messages = [
        {"index": first, "error_count": list(range(first, first + 4)), "info": 255}
        | {"connection_type": connection}
        for first in (0, 4)
    ]
    assert by_motor(read(px4_hexarotor(*messages, **options)), "esc_errors") == expected


@pytest.mark.parametrize(
    ("connection", "hundredths", "online", "expected"),
    [
        (DSHOT, [4150, 0, 32767, 6000], 0b0111, {1: 41.5}),
        (CAN, [31315, -27315, 32767, 6000], 0b1111, {1: 40, 4: 60}),
    ],
)
def test_esc_infos_temperature_is_in_celsius_or_left_out(
    read, connection, hundredths, online, expected
):
    message = {"temperature": hundredths, "info": online, "connection_type": connection}
    samples = read(px4_hexarotor(message, ESC_TEMP_WARN_TH=90.0))
    assert by_motor(samples, "esc_temperature") == expected
    assert len(by_motor(samples, "esc_errors")) == online.bit_count()


@pytest.mark.parametrize(("px4", "period"), [(False, 1), (True, 2)])
def test_the_bridge_asks_for_the_escs_slowly(px4, period):
    autopilot = Autopilot(px4)
    autopilot.esc_temperature, autopilot.esc_errors = lambda t, motor: 40 + motor, hovers.no_errors
    samples = linked(autopilot).run(30).since(10)
    assert by_motor(samples, "esc_temperature") == {1: 41, 2: 42, 3: 43, 4: 44}
    assert len(values(samples, "esc_temperature1")) == pytest.approx(20 / period, abs=1)


def warming(t, motor):
    return 30 + t * (motor == 2)


def counting(t, motor):
    return 5 * (t > 10 and motor == 3)


@pytest.mark.parametrize(
    ("write", "history", "signal"),
    [
        (hovers.px4_ulog, {"errors": counting}, "esc_errors"),
        (hovers.px4_tlog, {"errors": counting}, "esc_errors"),
        (hovers.arducopter_dataflash, {"errors": counting}, "esc_errors"),
        (
            hovers.arducopter_dataflash,
            {"error_rate": lambda *at: counting(*at) / 10},
            "esc_error_rate",
        ),
        (hovers.arducopter_tlog, {}, None),
    ],
)
def test_a_hover_has_its_history(read, write, history, signal):
    samples = read(write(temperature=warming, **history))
    heated = [
        (each["t"], each["esc_temperature2"]) for each in samples if "esc_temperature2" in each
    ]
    assert len(heated) >= 15
    assert [degrees - t for t, degrees in heated] == pytest.approx([30] * len(heated), abs=0.6)
    assert set(values(samples, "esc_temperature1")) == {30}
    errors = {name: by_motor(samples, name) for name in ("esc_errors", "esc_error_rate")}
    expected = {1: 0, 2: 0, 3: 5 if signal == "esc_errors" else 0.5, 4: 0}
    assert errors == {name: expected if name == signal else {} for name in errors}


@pytest.mark.parametrize(
    "write", [hovers.px4_ulog, hovers.px4_tlog, hovers.arducopter_dataflash, hovers.arducopter_tlog]
)
def test_a_cool_hover_is_ok(tmp_path, write, caplog):
    (tmp_path / "hover").write_bytes(write())
    assert statuses(replayed(tmp_path / "hover"), 2) == {"ok"} and not caplog.messages
