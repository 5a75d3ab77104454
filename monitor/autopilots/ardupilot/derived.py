"""The slow signals of a DataFlash log that take code: failsafes, events and position targets."""

import math
from collections.abc import Callable

from monitor.autopilots.airframe import Parameters
from monitor.autopilots.ardupilot.airframe import thrust_voltage
from monitor.autopilots.field_reader import FieldReader
from monitor.autopilots.table import Fields

# Values of EV.Id
_TAKE_OFF = 28
_YAW_RESET = 62
# Values of ERR.Subsys
_RADIO = 5
_GPS = 11
_FAILSAFES = {
    **{5: "radio", 6: "battery", 7: "GPS", 8: "ground station", 9: "fence", 17: "EKF"},
    **{21: "ADS-B", 23: "terrain", 29: "vibration", 31: "dead reckoning"},
}
_GPS_GLITCH = 2  # a value of ERR.ECode


class DerivedSignals:
    """Each of `readers` takes a record that `table` has read, and adds to its pending values."""

    def __init__(self, table: FieldReader, parameters: Parameters, position_unit: float) -> None:
        """`position_unit` is the metres in one unit of PSC."""
        self._table, self._parameters, self._position_unit = table, parameters, position_unit
        self._yaw_resets = 0
        self._failsafes: set[int] = set()
        self._x = self._y = self._north_error = math.nan
        self.readers: dict[str, Callable[[Fields], None]] = {
            **dict.fromkeys(("BAT", "CURR"), self._thrust_voltage),
            **dict.fromkeys(("XKF1", "NKF1", "EKF1"), self._position),
            **dict.fromkeys(("PSC", "NTUN", "PSCN", "PSCE"), self._position_target),
            "ERR": self._error,
            "EV": self._event,
            "MSG": self._message,
        }

    def _thrust_voltage(self, _: Fields) -> None:
        if voltage := self._table.pending.get("voltage"):
            self._table.pending |= thrust_voltage(self._parameters, voltage)

    def _position(self, _: Fields) -> None:
        pending = self._table.pending
        self._x, self._y = pending.get("x", self._x), pending.get("y", self._y)

    def _position_target(self, fields: Fields) -> None:
        """Only the error is taken, since the controller's origin need not be the filter's."""
        if "TPN" in fields:
            self._north_error = fields["TPN"] - fields["PN"]
            return
        if "TPE" in fields:
            north, east = self._north_error, fields["TPE"] - fields["PE"]
        elif "TPX" in fields:
            north, east = (
                (fields[f"TP{axis}"] - fields[f"P{axis}"]) * self._position_unit for axis in "XY"
            )
        elif "DPosX" in fields:
            north, east = ((fields[f"DPos{axis}"] - fields[f"Pos{axis}"]) / 100 for axis in "XY")
        else:
            return
        if math.isfinite(self._x + self._y + north + east):
            x, y = self._x, self._y
            self._table.pending |= {"x": x, "y": y, "x_sp": x + north, "y_sp": y + east}

    def _error(self, fields: Fields) -> None:
        subsystem, code, pending = int(fields["Subsys"]), fields["ECode"], self._table.pending
        if subsystem == _GPS:
            pending["gps_glitch"] = int(code == _GPS_GLITCH)
        if subsystem == _RADIO:
            pending["radio_lost"] = int(code != 0)
        if subsystem in _FAILSAFES:
            (self._failsafes.add if code else self._failsafes.discard)(subsystem)
            pending["failsafe"] = int(bool(self._failsafes))
            self._add_text(f"{_FAILSAFES[subsystem]} failsafe{'' if code else ' cleared'}")

    def _event(self, fields: Fields) -> None:
        pending = self._table.pending
        if fields["Id"] == _YAW_RESET:
            self._yaw_resets += 1
            pending["heading_resets"] = self._yaw_resets
        elif fields["Id"] == _TAKE_OFF:
            # Not every failsafe's end is logged, but a vehicle cannot take off during one.
            self._failsafes.clear()
            pending |= {"failsafe": 0, "radio_lost": 0, "heading_resets": self._yaw_resets}

    def _message(self, fields: Fields) -> None:
        self._add_text(str(fields["Message"]))

    def _add_text(self, text: str) -> None:
        pending = self._table.pending
        pending["message"] = "; ".join(filter(None, (pending.get("message"), text)))
