"""Turns ArduCopter's DataFlash records into multirotor signals."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from monitor.autopilots.airframe import NoMultirotorError
from monitor.autopilots.ardupilot import modes
from monitor.autopilots.ardupilot.airframe import PARAMETERS, airframe, announced_class
from monitor.autopilots.ardupilot.records import Record
from monitor.autopilots.attitude import ANGLE_SETPOINTS, ANGLES, RATES, from_degrees
from monitor.errors import InputError

Fields = Mapping[str, Any]

HEADER_RECORDS = frozenset({"FMT", "FMTU", "PARM", "MSG", "VER"})
CHOICE_RECORDS = frozenset({"ATT", "ANG", "IMU"})  # each is used only if the log has it

# Each signal's key, with the field that holds it.
_ANGLE_FIELDS = tuple(zip(ANGLES, ("Roll", "Pitch", "Yaw"), strict=True))
_TARGET_FIELDS = tuple(zip(ANGLE_SETPOINTS, ("DesRoll", "DesPitch", "DesYaw"), strict=True))
_GYRO_FIELDS = tuple(zip(RATES, ("GyrX", "GyrY", "GyrZ"), strict=True))
_RATE_FIELDS = tuple(zip(RATES, ("R", "P", "Y"), strict=True))

_ARMED, _DISARMED, _LAND_COMPLETE, _NOT_LANDED = 10, 11, 18, 28
# The throttle is zero on the ground, but for the ramp of a take-off.
_FLYING_THROTTLE, _LONGEST_RAMP = 0.1, 5.0

_FIRMWARE = re.compile(
    r"(?:Ardu|APM:|Antenna)?(Copter|Plane|Rover|Sub|Blimp|Tracker) V(\d+)\.(\d+)"
)
_OTHER_FIRMWARE = {
    "Plane": "a plane",
    "Rover": "a rover",
    "Sub": "a submarine",
    "Blimp": "an airship",
    "Tracker": "an antenna tracker",
}
_OTHER_BUILDS = {1: "Rover", 3: "Plane", 4: "Tracker", 7: "Sub", 12: "Blimp"}


class Copter:
    """What is known of the vehicle so far: `airframe` and `airborne` follow the records read."""

    def __init__(self, header: Iterable[Record], present: Iterable[str]) -> None:
        """`header` has the log's `HEADER_RECORDS`, and `present` its `CHOICE_RECORDS`."""
        self._parameters: dict[str, float] = {}
        self._announced: int | None = None
        self._rate_unit, self._climb_unit = math.radians(1), 0.01
        self._read_header(header)
        self.airframe = airframe(self._parameters, self._announced)
        names = set(present)
        if names.isdisjoint({"ATT", "ANG"}):
            raise InputError("the log has no ATT records; see the autopilot's LOG_BITMASK")
        self._readers = {
            "PARM": self._parameter,
            "MODE": self._mode_change,
            "EV": self._event,
            "ARM": self._arming,
            "CTUN": self._height,
            "RCOU": self._motors,
            "ATT" if "ATT" in names else "ANG": self._attitude,
        } | ({"IMU": self._gyro} if "IMU" in names else {"RATE": self._rates})
        self.wanted = frozenset(self._readers)
        self.airborne = self._any_event = False
        self._mode: float | None = None
        self._idle_at = -math.inf

    def read(self, name: str, fields: Fields) -> dict[str, float]:
        """The signals in one of the `wanted` records."""
        return self._readers[name](fields) or {}

    def _read_header(self, header: Iterable[Record]) -> None:
        height_format: Fields = {}
        for name, fields in header:
            if name == "PARM" and _is_relevant(fields):
                self._parameters.setdefault(fields["Name"], fields["Value"])
            elif name == "MSG":
                self._read_text(str(fields.get("Message")))
            elif name == "VER" and fields.get("BU") in _OTHER_BUILDS:
                raise NoMultirotorError(_OTHER_FIRMWARE[_OTHER_BUILDS[fields["BU"]]])
            elif name == "FMT" and fields["Name"] == "CTUN":
                height_format = fields
            elif (
                name == "FMTU" and height_format and fields.get("FmtType") == height_format["Type"]
            ):
                columns = map(str.strip, height_format["Columns"].split(","))
                multipliers = dict(zip(columns, str(fields.get("MultIds")), strict=False))
                self._climb_unit = 1.0 if multipliers.get("CRt") == "0" else 0.01

    def _read_text(self, text: str) -> None:
        self._announced = announced_class(text) or self._announced
        if firmware := _FIRMWARE.match(text):
            if firmware[1] in _OTHER_FIRMWARE:
                raise NoMultirotorError(_OTHER_FIRMWARE[firmware[1]])
            if (int(firmware[2]), int(firmware[3])) < (3, 4):
                self._rate_unit = math.radians(0.01)

    def _parameter(self, fields: Fields) -> None:
        if _is_relevant(fields) and self._parameters[fields["Name"]] != fields["Value"]:
            self._parameters[fields["Name"]] = fields["Value"]
            self.airframe = airframe(self._parameters, self._announced)

    def _mode_change(self, fields: Fields) -> None:
        mode = fields.get("ModeNum", fields.get("Mode"))
        self._mode = modes.mode_number(mode) if isinstance(mode, str) else mode

    def _event(self, fields: Fields) -> None:
        if fields["Id"] in (_DISARMED, _LAND_COMPLETE, _NOT_LANDED):
            self.airborne = fields["Id"] == _NOT_LANDED
        if fields["Id"] in (_ARMED, _DISARMED, _LAND_COMPLETE):
            self._any_event, self._idle_at = True, seconds(fields)

    def _arming(self, fields: Fields) -> None:
        self._event({**fields, "Id": _ARMED if fields["ArmState"] else _DISARMED})

    def _attitude(self, fields: Fields) -> dict[str, float]:
        angles = {key: from_degrees(fields[name]) for key, name in _ANGLE_FIELDS}
        held = modes.holds_attitude(self._mode)
        for key, name in _TARGET_FIELDS:
            angles[key] = from_degrees(fields.get(name, math.nan)) if held else math.nan
        return angles

    def _gyro(self, fields: Fields) -> dict[str, float] | None:
        if fields.get("I", 0) != 0:  # from 4.1, every IMU writes this record
            return None
        return {key: float(fields[name]) for key, name in _GYRO_FIELDS}

    def _rates(self, fields: Fields) -> dict[str, float]:
        return {key: fields[name] * self._rate_unit for key, name in _RATE_FIELDS}

    def _height(self, fields: Fields) -> dict[str, float]:
        self._watch_throttle(seconds(fields), fields.get("ThO", fields.get("ThrOut", 0) / 1000))
        return {
            "z": float(fields["Alt"]),
            "vz": fields.get("CRt", math.nan) * self._climb_unit,
            "z_sp": float(fields["DAlt"]) if modes.holds_height(self._mode) else math.nan,
        }

    def _watch_throttle(self, t: float, throttle: float) -> None:
        """Finds a flight whose take-off is not in the log: it began in the air, or is damaged."""
        if not _FLYING_THROTTLE < throttle <= 1:
            self._idle_at = t
        elif not self._any_event or _LONGEST_RAMP < t - self._idle_at < 2 * _LONGEST_RAMP:
            self.airborne = True

    def _motors(self, fields: Fields) -> dict[str, float]:
        return self.airframe.motors(lambda pin: fields.get(f"C{pin}", fields.get(f"Ch{pin}")))


def seconds(fields: Fields) -> float:
    """A record's time; NaN if it has none."""
    if "TimeUS" in fields:
        return float(fields["TimeUS"] / 1e6)
    return float(fields.get("TimeMS", math.nan) / 1e3)


def _is_relevant(parameter: Fields) -> bool:
    value = parameter.get("Value")
    return parameter.get("Name") in PARAMETERS and isinstance(value, float) and abs(value) < 1e6
