"""What a vehicle's MAVLink messages say of its battery, sensors, navigation and links."""

from collections.abc import Callable
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

Message = Any

_UNKNOWN_VOLTAGE = 65535
_MILLI_G = 9.80665e-3  # m/s²
_ARDUPILOT_GLITCH = 1 << 15  # a flag of EKF_STATUS_REPORT that its dialect long left unnamed
_ALARMS = {
    mavlink.MAV_BATTERY_CHARGE_STATE_OK: 0,
    mavlink.MAV_BATTERY_CHARGE_STATE_LOW: 1,
    mavlink.MAV_BATTERY_CHARGE_STATE_CRITICAL: 2,
    mavlink.MAV_BATTERY_CHARGE_STATE_EMERGENCY: 2,
    mavlink.MAV_BATTERY_CHARGE_STATE_FAILED: 2,
}
_LONGEST_MESSAGE = 500  # characters, while no attitude comes to carry them


class Health:
    """These messages have no usable time, so their signals wait in `pending` for an attitude."""

    def __init__(self) -> None:
        self.pending: dict[str, Any] = {}
        self._battery = 255  # the first battery's id, which versions count from 0 or 1
        self.readers: dict[str, Callable[[Message], None]] = {
            "SYS_STATUS": self.read_status,
            "STATUSTEXT": self.read_text,
            "BATTERY_STATUS": self._read_battery,
            "GPS_RAW_INT": self._read_fix,
            "EKF_STATUS_REPORT": self._read_variances,
            "ESTIMATOR_STATUS": self._read_ratios,
        }

    def take(self) -> dict[str, Any]:
        taken, self.pending = self.pending, {}
        return taken

    def read_heartbeat(self, message: Message) -> None:
        if message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED:
            self.pending["failsafe"] = int(message.system_status == mavlink.MAV_STATE_CRITICAL)

    def read_status(self, message: Message) -> None:
        if message.voltage_battery != _UNKNOWN_VOLTAGE:
            self.pending["voltage"] = message.voltage_battery / 1e3
        if message.current_battery >= 0:
            self.pending["current"] = message.current_battery / 100
        radio = mavlink.MAV_SYS_STATUS_SENSOR_RC_RECEIVER
        if message.onboard_control_sensors_present & radio:
            self.pending["radio_lost"] = int(not message.onboard_control_sensors_health & radio)

    def read_text(self, message: Message) -> None:
        told = "; ".join(filter(None, (self.pending.get("message"), message.text.strip())))
        self.pending["message"] = told[-_LONGEST_MESSAGE:]

    def read_forces(self, message: Message) -> None:
        forces = (message.xacc, message.yacc, message.zacc)
        self.pending |= {
            f"a{axis}": each * _MILLI_G for axis, each in zip("xyz", forces, strict=True)
        }

    def read_position(self, message: Message) -> None:
        self.pending |= {"x": message.x, "y": message.y}

    def _read_battery(self, message: Message) -> None:
        self._battery = min(self._battery, message.id)
        if message.id != self._battery:
            return
        if message.current_consumed >= 0:
            self.pending["charge_used"] = message.current_consumed / 1e3
        if message.charge_state in _ALARMS:
            self.pending["battery_alarm"] = _ALARMS[message.charge_state]

    def _read_fix(self, message: Message) -> None:
        self.pending["gps_fix"] = message.fix_type

    def _read_variances(self, message: Message) -> None:
        """Despite their names, these are the test ratios."""
        self.pending |= {
            "velocity_ratio": message.velocity_variance,
            "position_ratio": message.pos_horiz_variance,
            "height_ratio": message.pos_vert_variance,
            "compass_ratio": message.compass_variance,
            "gps_glitch": int(bool(message.flags & _ARDUPILOT_GLITCH)),
        }

    def _read_ratios(self, message: Message) -> None:
        self.pending |= {
            "velocity_ratio": message.vel_ratio,
            "position_ratio": message.pos_horiz_ratio,
            "height_ratio": message.pos_vert_ratio,
            "compass_ratio": message.mag_ratio,
            "gps_glitch": int(bool(message.flags & mavlink.ESTIMATOR_GPS_GLITCH)),
        }
