"""What ArduCopter's DataFlash records say of its battery, sensors, navigation and links."""

import math
from collections.abc import Callable, Container, Mapping, Sequence
from typing import Any

from monitor.autopilots.airframe import Output, Parameters
from monitor.autopilots.ardupilot.airframe import thrust_voltage

Fields = Mapping[str, Any]

# Each key of a sample, with its scale and the parameters that have held it, the newest first.
_BATTERY_SIGNALS = {
    "low_voltage": (1.0, ("BATT_LOW_VOLT", "FS_BATT_VOLTAGE")),
    "critical_voltage": (1.0, ("BATT_CRT_VOLT",)),
    "capacity": (1e-3, ("BATT_CAPACITY",)),
    "low_charge": (1e-3, ("BATT_LOW_MAH", "FS_BATT_MAH")),
    "critical_charge": (1e-3, ("BATT_CRT_MAH",)),
    "judges_resting_voltage": (1.0, ("BATT_FS_VOLTSRC",)),
}
BATTERY_PARAMETERS = tuple(name for _, names in _BATTERY_SIGNALS.values() for name in names)

# These are ids of EV records, and subsystems of ERR records.
_TAKE_OFF, _YAW_RESET = 28, 62
_RADIO, _GPS, _GPS_GLITCH = 5, 11, 2
_FAILSAFES = {
    **{5: "radio", 6: "battery", 7: "GPS", 8: "ground station", 9: "fence", 17: "EKF"},
    **{21: "ADS-B", 23: "terrain", 29: "vibration", 31: "dead reckoning"},
}


def battery_parameters(parameters: Parameters) -> dict[str, float]:
    static = {}
    for key, (scale, names) in _BATTERY_SIGNALS.items():
        value = next((parameters[name] for name in names if name in parameters), 0.0)
        if value > 0:
            static[key] = round(value * scale, 4)
    return static


class Health:
    """Each of `readers` takes one kind of record, and leaves its signals in `pending`."""

    def __init__(
        self,
        parameters: Parameters,
        present: Container[str],
        outputs: Callable[[], Sequence[Output]],
    ) -> None:
        self._parameters, self._outputs = parameters, outputs
        self.pending: dict[str, Any] = {}
        self._core, self._resets = 0, 0  # the filter that flies the vehicle, and its yaw resets
        self.place_unit = 0.01  # the metres in one unit of PSC
        self._failsafes: set[int] = set()
        self._x = self._y = self._north_error = math.nan
        ekf = next((name for name in ("XKF", "NKF") if f"{name}4" in present), "EKF")
        self.readers: dict[str, Callable[[Fields], None]] = {
            **dict.fromkeys(("BAT", "CURR"), self._battery),
            **dict.fromkeys(("PSC", "NTUN", "PSCN", "PSCE"), self._position_target),
            f"{ekf}1": self._position,
            f"{ekf}4": self._ratios,
            "VIBE": self._vibration,
            "MAG": self._field,
            "GPS": self._fix,
            "ESC": self._speed,
            "ERR": self._error,
            "EV": self._event,
            "MSG": self._message,
        }

    def take(self) -> dict[str, Any]:
        taken, self.pending = self.pending, {}
        return taken

    def is_primary(self, fields: Fields) -> bool:
        return bool(fields.get("C", self._core) == self._core)

    def _battery(self, fields: Fields) -> None:
        if fields.get("Inst", fields.get("Instance", 0)) != 0:
            return
        # Before 3.4 they were whole hundredths.
        scale = 0.01 if "Vcc" in fields else 1.0
        voltage = fields["Volt"] * scale
        self.pending |= {"voltage": voltage, "current": fields["Curr"] * scale}
        self.pending |= thrust_voltage(self._parameters, voltage)
        if "CurrTot" in fields:
            self.pending["charge_used"] = fields["CurrTot"] / 1e3

    def _vibration(self, fields: Fields) -> None:
        if fields.get("IMU", self._core) == self._core:  # each filter has the IMU of its number
            self.pending["vibration"] = max(fields["VibeX"], fields["VibeY"], fields["VibeZ"])
            self.pending["clipped"] = fields.get("Clip", fields.get("Clip0", 0))

    def _field(self, fields: Fields) -> None:
        if fields.get("I", 0) == 0:
            milligauss = math.hypot(fields["MagX"], fields["MagY"], fields["MagZ"])
            self.pending["magnetic_field"] = milligauss / 1e3

    def _ratios(self, fields: Fields) -> None:
        if "C" in fields:
            self._core = int(fields.get("PI", 0))
        if self.is_primary(fields):
            compass = [fields[name] for name in ("SM", "SMX", "SMY", "SMZ") if name in fields]
            self.pending |= {
                "velocity_ratio": fields["SV"],
                "position_ratio": fields["SP"],
                "height_ratio": fields["SH"],
                "compass_ratio": max(compass, default=math.nan),
            }

    def _position(self, fields: Fields) -> None:
        if self.is_primary(fields):
            self._x, self._y = self.pending["x"], self.pending["y"] = fields["PN"], fields["PE"]

    def _position_target(self, fields: Fields) -> None:
        """Only the error is taken, since the controller's origin need not be the filter's."""
        if "TPN" in fields:
            self._north_error = fields["TPN"] - fields["PN"]
            return
        if "TPE" in fields:
            north, east = self._north_error, fields["TPE"] - fields["PE"]
        elif "TPX" in fields:
            north, east = (
                (fields[f"TP{axis}"] - fields[f"P{axis}"]) * self.place_unit for axis in "XY"
            )
        elif "DPosX" in fields:
            north, east = ((fields[f"DPos{axis}"] - fields[f"Pos{axis}"]) / 100 for axis in "XY")
        else:
            return
        if math.isfinite(self._x + self._y + north + east):
            x, y = self._x, self._y
            self.pending |= {"x": x, "y": y, "x_sp": x + north, "y_sp": y + east}

    def _fix(self, fields: Fields) -> None:
        if fields.get("I", 0) == 0:
            self.pending["gps_fix"] = fields["Status"]

    def _speed(self, fields: Fields) -> None:
        """An ESC's instance is its output, counted from 0."""
        channels = [output.channel for output in self._outputs()]
        if (instance := fields.get("Instance")) in channels:
            self.pending[f"rpm{channels.index(instance) + 1}"] = abs(fields["RPM"])

    def _error(self, fields: Fields) -> None:
        subsystem, code = int(fields["Subsys"]), fields["ECode"]
        if subsystem == _GPS:
            self.pending["gps_glitch"] = int(code == _GPS_GLITCH)
        if subsystem == _RADIO:
            self.pending["radio_lost"] = int(code != 0)
        if subsystem in _FAILSAFES:
            (self._failsafes.add if code else self._failsafes.discard)(subsystem)
            self.pending["failsafe"] = int(bool(self._failsafes))
            self._say(f"{_FAILSAFES[subsystem]} failsafe{'' if code else ' cleared'}")

    def _event(self, fields: Fields) -> None:
        if fields["Id"] == _YAW_RESET:
            self._resets += 1
            self.pending["heading_resets"] = self._resets
        elif fields["Id"] == _TAKE_OFF:
            # Not every failsafe's end is logged, and a vehicle takes off in none.
            self._failsafes.clear()
            self.pending |= {"failsafe": 0, "radio_lost": 0, "heading_resets": self._resets}

    def _message(self, fields: Fields) -> None:
        self._say(str(fields["Message"]))

    def _say(self, text: str) -> None:
        self.pending["message"] = "; ".join(filter(None, (self.pending.get("message"), text)))
