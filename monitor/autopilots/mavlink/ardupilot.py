"""ArduCopter's telemetry."""

import math
from collections.abc import Iterable, Mapping
from typing import ClassVar

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from monitor.autopilots.airframe import ROTOR_COUNTS
from monitor.autopilots.ardupilot import modes
from monitor.autopilots.ardupilot.airframe import (
    RELEVANT,
    airframe,
    announced_class,
    defines_wiring,
    thrust_voltage,
    wanted_parameters,
)
from monitor.autopilots.ardupilot.health import BATTERY_PARAMETERS, battery_parameters
from monitor.autopilots.attitude import from_degrees
from monitor.autopilots.mavlink.vehicle import Message, Vehicle
from monitor.autopilots.repeater import Sample

_TARGET_TIMEOUT = 1.0  # s for which a target holds
_FLYING_THROTTLE = 10  # %; on the ground the throttle is zero
_ESC_GROUPS = tuple(f"ESC_TELEMETRY_{first}_TO_{first + 3}" for first in (1, 5, 9))


class ArduCopter(Vehicle):
    STREAMS: ClassVar[Mapping[str, float]] = {
        "ATTITUDE": 10,
        "NAV_CONTROLLER_OUTPUT": 10,
        "SERVO_OUTPUT_RAW": 10,
        "GLOBAL_POSITION_INT": 5,
        "VFR_HUD": 5,
        "EXTENDED_SYS_STATE": 2,
        "RAW_IMU": 5,
        "SYS_STATUS": 2,
        "VIBRATION": 2,
        "EKF_STATUS_REPORT": 2,
        "LOCAL_POSITION_NED": 2,
        "GPS_RAW_INT": 1,
        "BATTERY_STATUS": 1,
    }

    def __init__(self, heartbeat: Message) -> None:
        super().__init__(heartbeat)
        self._announced: int | None = None
        self._throttle = 0
        self._target_at = self._height_error_at = -math.inf
        self._height_error = math.nan
        self._update_airframe()
        self._update_static()
        self._readers |= {
            "SYS_STATUS": self._read_status,
            "RAW_IMU": self._read_imu,
            "VIBRATION": self._read_vibration,
            "LOCAL_POSITION_NED": self._health.read_position,
            **dict.fromkeys(_ESC_GROUPS, self._read_speeds),
            "STATUSTEXT": self._read_text,
            "NAV_CONTROLLER_OUTPUT": self._read_navigation,
            "GLOBAL_POSITION_INT": self._read_height,
            "VFR_HUD": self._read_climb,
            "SERVO_OUTPUT_RAW": self._read_outputs,
        }

    def wanted_parameters(self) -> Iterable[str]:
        return (*wanted_parameters(self.parameters, self._airframe), *BATTERY_PARAMETERS)

    def _parameter_value(self, message: Message) -> float | None:
        is_wanted = message.param_id in BATTERY_PARAMETERS or RELEVANT.fullmatch(message.param_id)
        return message.param_value if is_wanted else None

    def _update_airframe(self) -> None:
        count = ROTOR_COUNTS.get(self.heartbeat.type, 0)
        self._airframe = airframe(self.parameters, self._announced, count)
        self._frame = self._airframe.frame
        self.knows_wiring = defines_wiring(self.parameters)

    def _update_static(self) -> None:
        mode = modes.mode_name(self.heartbeat.custom_mode)
        self._static = {**self._airframe.curve, **battery_parameters(self.parameters), "mode": mode}

    def _read_status(self, message: Message) -> None:
        self._health.read_status(message)
        if voltage := self._health.pending.get("voltage"):
            self._health.pending |= thrust_voltage(self.parameters, voltage)

    def _read_imu(self, message: Message) -> None:
        if message.id == 0:
            self._health.read_forces(message)
            if milligauss := math.hypot(message.xmag, message.ymag, message.zmag):
                self._health.pending["magnetic_field"] = milligauss / 1e3

    def _read_vibration(self, message: Message) -> None:
        level = max(message.vibration_x, message.vibration_y, message.vibration_z)
        self._health.pending |= {"vibration": level, "clipped": message.clipping_0}

    def _read_speeds(self, message: Message) -> None:
        first = 4 * _ESC_GROUPS.index(message.get_type())
        for number, output in enumerate(self._airframe.outputs, start=1):
            if 0 <= (place := output.channel - first) < 4 and message.count[place]:
                self._health.pending[f"rpm{number}"] = message.rpm[place]

    def _holds_attitude(self) -> bool:
        return modes.holds_attitude(self.heartbeat.custom_mode)

    def _is_airborne_by_heartbeat(self) -> bool:
        state = self.heartbeat.system_status
        if state in (mavlink.MAV_STATE_CRITICAL, mavlink.MAV_STATE_EMERGENCY):
            # A failsafe hides whether it has landed, but on the ground the throttle is zero.
            return self._airborne is not False or self._throttle > _FLYING_THROTTLE
        return bool(state == mavlink.MAV_STATE_ACTIVE)

    def _read_text(self, message: Message) -> None:
        self._health.read_text(message)
        if announced := announced_class(message.text):
            self._announced = announced
            self._update_airframe()

    def _read_attitude_target(self, message: Message) -> Sample | None:
        self._target_at = self.timeline.now
        return super()._read_attitude_target(message)

    def _read_navigation(self, message: Message) -> Sample | None:
        now = self.timeline.now  # the message has no time of its own
        self._height_error, self._height_error_at = message.alt_error, now
        if 0 <= now - self._target_at < _TARGET_TIMEOUT:  # ATTITUDE_TARGET has one, and is finer
            return None
        angles = (message.nav_roll, message.nav_pitch, message.nav_bearing)
        return self._attitude_target(now, map(from_degrees, angles))

    def _read_height(self, message: Message) -> Sample | None:
        # POSITION_TARGET_* give the next waypoint, and not where the vehicle should be now.
        z, age = message.relative_alt / 1e3, self.timeline.now - self._height_error_at
        held = modes.holds_height(self.heartbeat.custom_mode, self.parameters)
        held = held and 0 <= age < _TARGET_TIMEOUT
        target = z + self._height_error if held else math.nan
        return self._sample(message.time_boot_ms / 1e3, {"z": z, "z_sp": target})

    def _read_climb(self, message: Message) -> Sample | None:
        # Not from GLOBAL_POSITION_INT, whose vz has the opposite sign in old versions.
        self._throttle = message.throttle
        return self._sample(self.timeline.now, {"vz": message.climb})

    def _read_outputs(self, message: Message) -> Sample | None:
        if message.port != 0:
            return None
        motors = self._airframe.motors(lambda pin: getattr(message, f"servo{pin}_raw", None))
        return self._sample(self._time_of_outputs(message), motors)
