"""The tables drive the readers, so a plain signal takes one row."""

import subprocess
import sys

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from monitor.autopilots.ardupilot import instances, samples
from monitor.autopilots.ardupilot.signals import TABLE as ARDUPILOT
from monitor.autopilots.mavlink.ardupilot import ArduCopter
from monitor.autopilots.mavlink.batteries import ALARMS
from monitor.autopilots.mavlink.px4 import Px4
from monitor.autopilots.packs import UNHEALTHY_STATE
from monitor.autopilots.px4.instances import ESCS_BY_FUNCTION
from monitor.autopilots.px4.signals import TABLE as PX4
from monitor.autopilots.table import Computed, Field, Parameter, Row, Table
from monitor.config.assemble import assemble
from monitor.config.load import load_config
from tests.monitor.autopilots.autopilot import KINDS, Autopilot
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
from tests.monitor.autopilots.test_dataflash import attitude
from tests.monitor.autopilots.test_px4_samples import rows
from tests.monitor.autopilots.test_requests import linked
from tests.support import ROOT, real_flight

both_tables = pytest.mark.parametrize("table", [PX4, ARDUPILOT], ids=["px4", "ardupilot"])


@pytest.fixture
def add_rows(monkeypatch):
    def add_rows(table, *new):
        for name, value in vars(Table(*table.rows, *new, rates=table.rates)).items():
            monkeypatch.setattr(table, name, value)

    return add_rows


def test_a_row_reads_a_new_ulog_topic(add_rows, read):
    field = Field("wind", "speed", scale=0.5, unknown=(-1,), valid=(-10, 10))
    add_rows(PX4, Row("wind", log=field), Row("hover", log=Parameter("OLD MPC_THR_HOVER")))
    topics = [
        ("vehicle_attitude", rows(4, q=[1, 0, 0, 0])),
        ("wind", rows(4, speed=(4, -1, 30, 20))),
    ]
    found = read(ulog(topics, MPC_THR_HOVER=0.4))
    assert values(found, "wind") == [2, 10] and values(found, "hover") == [0.4] * 4


def test_a_row_reads_a_new_ulog_field_for_each_motor(add_rows, read):
    add_rows(PX4, Row("amperes{}", log=Field("esc_status", "esc_current", ESCS_BY_FUNCTION)))
    escs = [{"esc_rpm": 0, "esc_current": n + 10, "actuator_function": 104 - n} for n in range(4)]
    topics = [
        ("vehicle_attitude", rows(q=[1, 0, 0, 0])),
        ("actuator_motors", rows(control=[0.5] * 4)),
        ("esc_status", rows(esc=escs)),
    ]
    assert_told(read(ulog(topics)), amperes1=13, amperes4=10, amperes5=None)


def test_a_row_reads_a_new_dataflash_record(add_rows, read):
    field = Field("POWR", "Vcc", divisor=2, unknown=(0,), valid=(0, 10))
    add_rows(ARDUPILOT, Row("supply", log=field), Row("absent", log=Field("POWR", "VServo")))
    records = []
    for second, volts in enumerate([10.0, 0.0, 22.0, 20.0], 1):
        records += [("POWR", second * 10**6, volts), attitude(second)]
    found = read(dataflash(records, POWR=("Qf", "TimeUS,Vcc")))
    assert values(found, "supply") == [5, 10] and "absent" not in told(found)


def test_a_row_reads_a_new_field_for_each_motor_from_dataflash_and_mavlink(add_rows, read):
    log = Field("ESC", "Curr", instances.ESC_BY_OUTPUT)
    live = Field(instances.ESC_TELEMETRY, "current", instances.ESCS_IN_TELEMETRY, divisor=100)
    add_rows(ARDUPILOT, Row("amperes{}", log=log, live=live))
    wiring = {"FRAME_CLASS": 1.0, "SERVO1_FUNCTION": 7.0, "SERVO6_FUNCTION": 33.0}
    records = [("PARM", 1, *each) for each in wiring.items()]
    records += [("ESC", 1, output, 0.0, output + 10.0) for output in range(8)]
    from_log = read(dataflash([*records, attitude(1)], ESC=("QBff", "TimeUS,Instance,RPM,Curr")))
    one = Sender()
    frames = [one.heartbeat(), *(one.parameter(*each) for each in wiring.items())]
    frames.append(one.frame("esc_telemetry_1_to_4", current=[1000, 1100, 1200, 1300]))
    frames.append(one.frame("esc_telemetry_5_to_8", current=[1400, 1500, 1600, 1700]))
    for found in from_log, read(tlog([*frames, one.attitude(1000)])):
        assert_told(found, amperes1=15, amperes2=11, amperes4=13, amperes5=None)


@both_tables
def test_a_row_has_the_bridge_request_its_stream_and_its_parameter(add_rows, table):
    add_rows(
        table,
        Row("supply", live=Field("POWER_STATUS", "Vcc")),
        Row("hover", live=Parameter("HOVER", scale=0.01)),
    )
    autopilot = Autopilot(px4=table is PX4)
    autopilot.parameters["HOVER"] = 40.0
    assert_told(linked(autopilot).run(15).samples, supply=0, hover=0.4)
    assert autopilot.rates["POWER_STATUS"] == 1


def test_a_record_without_a_required_field_is_damage(read, caplog):
    records = [("GPS", 1, 3), attitude(1)]
    assert values(read(dataflash(records, GPS=("QB", "TimeUS,Stxtus"))), "t") == [1]
    assert "damaged in 1 place" in caplog.text


@both_tables
def test_live_fields_and_rates_name_what_mavlink_has(table):
    for inputs, source in table.live.fields():
        for name in source.messages.split():
            assert {field for names in inputs.values() for field in names} <= set(
                KINDS[name].fieldnames
            )
    assert table.rates.keys() <= set(table.live.messages())


def test_the_numbers_that_are_written_out_are_mavlinks():
    states = ("UNDEFINED", "OK", "LOW", "CRITICAL", "EMERGENCY", "FAILED", "CHARGING")
    numbers = [getattr(mavlink, f"MAV_BATTERY_CHARGE_STATE_{each}") for each in states]
    assert list(map(ALARMS.get, numbers)) == [None, 0, 1, 2, 2, 2, None]
    assert UNHEALTHY_STATE == mavlink.MAV_BATTERY_CHARGE_STATE_UNHEALTHY


def computed_messages(column):
    sources = (source for _, source in column.sources if isinstance(source, Computed))
    return {name for source in sources for name in source.messages.split()}


@pytest.mark.parametrize(("kind", "autopilot"), [(ArduCopter, 3), (Px4, 12)])
def test_the_code_reads_the_messages_that_the_table_calls_computed(kind, autopilot):
    vehicle = kind(mavlink.MAVLink(None).decode(bytearray(Sender().heartbeat(autopilot))))
    assert vehicle._readers.keys() - {"PARAM_VALUE"} == computed_messages(kind.TABLE.live)


def test_the_code_reads_the_records_that_the_table_calls_computed():
    copter = samples.Copter([], ["ATT"], 4)
    with_code = copter._readers.keys() | copter._derived.readers.keys()
    assert with_code - {"PARM", "EKF1"} == computed_messages(ARDUPILOT.log)


@pytest.mark.parametrize(
    ("table", "name"),
    [
        (PX4, "px4-1.15-upset.ulg"),
        (ARDUPILOT, "arducopter-3.6-two-flights.bin"),
        (ARDUPILOT, "arducopter-five-flights.tlog"),
    ],
)
def test_the_table_names_every_signal_of_a_flight(table, name):
    keys = told(samples_of(real_flight(name))).keys() - {"t", "vehicle"}
    assert len(keys) > 30 and keys <= set(table.signal_names())


def undeclared_signals(table):
    config = load_config("multirotor")
    setpoints = {f"{name}_sp" for name in config.units} & {*config.sample_keys}
    texts = assemble(config, "").sample.labels
    return {*table.signal_names()} - {*config.units, *setpoints, *texts}


@both_tables
def test_every_signal_of_a_table_is_declared(add_rows, table):
    assert undeclared_signals(table) == set()
    add_rows(table, Row("voltge", log=Computed()))
    assert undeclared_signals(table) == {"voltge"}


@both_tables
def test_signals_are_named_for_each_motor(table):
    speeds = [name for name in table.signal_names() if name.startswith("rpm")]
    assert speeds == [f"rpm{number}" for number in range(1, 13)]


def test_the_readers_of_logs_do_not_import_pymavlink():
    modules = "sys, monitor.autopilots.px4.ulog, monitor.autopilots.ardupilot.dataflash"
    program = f"import {modules}; sys.exit('pymavlink' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT).returncode == 0
