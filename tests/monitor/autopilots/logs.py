"""Small synthetic logs, and the samples that a log gives."""

import math
import struct

import pytest
from pymavlink.DFReader import FORMAT_TO_STRUCT
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from monitor.files.formats import detect_format, open_samples
from monitor.io.source import Problems
from tests.monitor.autopilots.autopilot import KINDS, blank_fields


def samples_of(path):
    with open_samples(path, detect_format(path), None, Problems(path.name)) as source:
        return [sample for _, sample in source.samples]


def values(samples, key):
    return [sample[key] for sample in samples if key in sample]


def told(samples):
    """The last value of each key."""
    return {key: value for sample in samples for key, value in sample.items()}


def assert_told(samples, **expected):
    last = told(samples)
    assert {key: last.get(key) for key in expected} == pytest.approx(expected, abs=1e-4)


def motors(samples):
    return [
        [value for key, value in sample.items() if key.startswith("motor")]
        for sample in samples
        if "motor1" in sample
    ]


def flights(samples):
    """The times of take-off and landing, one after another."""
    times, airborne = [], 0
    for sample in samples:
        if sample.get("airborne", airborne) != airborne:
            times.append(sample["t"])
            airborne = sample["airborne"]
    return times


def as_json(sample):
    return {key: None if value != value else value for key, value in sample.items()}


def are_numbers(numbers):
    return [math.isfinite(number) for number in numbers]


def ulog(topics, texts=(), **parameters):
    """`topics` is a list of names with their rows, which are dicts that begin with `timestamp`.

    A list of dicts in a row is a nested array. Each of `texts` is a timestamp and a text.
    """

    def message(kind, body):
        return struct.pack("<H", len(body)) + kind + body

    data = b"ULog\x01\x12\x35\x01" + bytes(8)
    formats = {}

    def describe(name, fields):
        kinds = []
        for key, value in fields.items():
            kind = "uint64_t" if key == "timestamp" else "float"
            if isinstance(value, list):
                is_nested = isinstance(value[0], dict)
                kind = f"{describe(f'{key}_report', value[0]) if is_nested else kind}[{len(value)}]"
            kinds.append(f"{kind} {key};")
        formats[name] = "".join(kinds)
        return name

    def flat(value):
        parts = list(value.values()) if isinstance(value, dict) else value
        return [one for each in parts for one in flat(each)] if isinstance(parts, list) else [value]

    for name, rows in dict(topics).items():
        describe(name, rows[0])
    for name, kinds in formats.items():
        data += message(b"F", f"{name}:{kinds}".encode())
    for name, value in parameters.items():
        kind, code = ("int32_t", "<i") if isinstance(value, int) else ("float", "<f")
        key = f"{kind} {name}".encode()
        data += message(b"P", bytes([len(key)]) + key + struct.pack(code, value))
    for number, (name, rows) in enumerate(topics):
        instance = [each for each, _ in topics[:number]].count(name)
        data += message(b"A", struct.pack("<BH", instance, number) + name.encode())
        for row in rows:
            time, *rest = flat(row)
            data += message(b"D", struct.pack(f"<HQ{len(rest)}f", number, time, *rest))
    for time, text in texts:
        data += message(b"L", b"4" + struct.pack("<Q", time) + text.encode())
    return data


COPTER_4_FORMATS = {
    "FMT": ("BBnNZ", "Type,Length,Name,Format,Columns"),
    "FMTU": ("QBNN", "TimeUS,FmtType,UnitIds,MultIds"),
    "PARM": ("QNf", "TimeUS,Name,Value"),
    "MSG": ("QZ", "TimeUS,Message"),
    "MODE": ("QMBB", "TimeUS,Mode,ModeNum,Rsn"),
    "EV": ("QB", "TimeUS,Id"),
    "ATT": ("QffffffB", "TimeUS,DesRoll,Roll,DesPitch,Pitch,DesYaw,Yaw,AEKF"),
    "IMU": ("QBfff", "TimeUS,I,GyrX,GyrY,GyrZ"),
    "RATE": ("Qfff", "TimeUS,R,P,Y"),
    "CTUN": ("Qfffh", "TimeUS,ThO,DAlt,Alt,CRt"),
    "RCOU": ("QHHHHHHHH", "TimeUS,C1,C2,C3,C4,C5,C6,C7,C8"),
}


def dataflash(records, text=False, **other_formats):
    """Each record is a name, then its values."""
    formats = COPTER_4_FORMATS | other_formats
    numbers = {name: 128 + index for index, name in enumerate(formats)}
    packing = {
        name: struct.Struct("<" + "".join(FORMAT_TO_STRUCT[each][0] for each in types))
        for name, (types, _) in formats.items()
    }
    header = [
        ("FMT", numbers[name], packing[name].size + 3, name, *formats[name]) for name in formats
    ]
    if text:
        return "".join(", ".join(map(str, each)) + "\r\n" for each in header + records).encode()
    return b"".join(
        bytes([0xA3, 0x95, numbers[name]])
        + packing[name].pack(*(each.encode() if isinstance(each, str) else each for each in fields))
        for name, *fields in header + records
    )


class Sender:
    """Makes the MAVLink 2 frames of one component."""

    def __init__(self, system=1, component=1):
        self._link = mavlink.MAVLink(None, system, component)

    def frame(self, name, **fields):
        kind = KINDS[name.upper()]
        return bytes(kind(**blank_fields(kind) | fields).pack(self._link))

    def heartbeat(self, autopilot=3, type=2, mode=0, armed=True, state=4):
        fields = {"base_mode": 128 * armed, "custom_mode": mode, "system_status": state}
        return self.frame("heartbeat", type=type, autopilot=autopilot, **fields)

    def attitude(self, ms, **fields):
        return self.frame("attitude", time_boot_ms=ms, **fields)

    def outputs(self, microseconds, pulses, port=0):
        servos = {f"servo{pin}_raw": pulse for pin, pulse in enumerate(pulses, 1)}
        return self.frame("servo_output_raw", time_usec=microseconds, port=port, **servos)

    def parameter(self, name, value):
        """An integer goes as PX4 sends it, in the bytes of the float."""
        whole = isinstance(value, int)
        sent = struct.unpack("<f", struct.pack("<i", value))[0] if whole else value
        return self.frame(
            "param_value", param_id=name.encode(), param_value=sent, param_type=6 if whole else 9
        )


def tlog(frames):
    return b"".join(struct.pack(">Q", 1_700_000_000 * 10**6) + frame for frame in frames)
