"""A health record cut down for a radio link."""

from monitor.core.records import Record
from monitor.io.json_text import encode

_DECIMALS = 3
_EXACT = (
    "vehicle",
    "t",
    "status",
    "status_code",
    "cause",
    "cause_kinds",
    "weak_rotor",
    "message",
    "mission_reliability",
)
_ROUNDED = (
    "ppr",
    "forecast",
    "time_to_limit",
    "ppr_rotors",
    "rotor_time_to_limit",
    "thrust_margin",
    "control_margin",
    "battery_voltage",
    "battery_time_left",
    "std_battery_time_left",
)


def encode_compact(record: Record) -> bytes:
    exact = {key: record[key] for key in _EXACT if key in record}
    return encode(exact | {key: round(record[key], _DECIMALS) for key in _ROUNDED if key in record})
