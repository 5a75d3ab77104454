"""ArduCopter's telemetry."""

import math
from collections.abc import Iterable

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from monitor.autopilots.airframe import ROTOR_COUNTS
from monitor.autopilots.ardupilot import modes
from monitor.autopilots.ardupilot.airframe import (
    RELEVANT,
    airframe,
    announced_class,
    defines_motor_mapping,
    thrust_voltage,
    wanted_parameters,
)
from monitor.autopilots.ardupilot.signals import TABLE
from monitor.autopilots.attitude import from_degrees
from monitor.autopilots.mavlink.vehicle import Message, Vehicle
from monitor.autopilots.repeater import Sample

_TARGET_TIMEOUT = 1.0  # s for which a target holds
_ERROR_TIMEOUT = 2.5  # s for which a height error holds: a 1 Hz link may lose one message
_FLYING_THROTTLE = 10  # %; on the ground the throttle is zero


class ArduCopter(Vehicle):
    TABLE = TABLE

    def __init__(self, heartbeat: Message) -> None:
        super().__init__(heartbeat)
        self._announced: int | None = None
        self._throttle = 0
        self._has_yaw_target = False
        self._target_at = self._height_error_at = -math.inf
        self._height_error = math.nan
        self._update_airframe()
        self._update_static()
        self._readers |= {
            "SYS_STATUS": self._read_thrust_voltage,
            "NAV_CONTROLLER_OUTPUT": self._read_navigation,
            "GLOBAL_POSITION_INT": self._read_height_target,
            "VFR_HUD": self._read_throttle,
            "SERVO_OUTPUT_RAW": self._read_outputs,
        }

    def wanted_parameters(self) -> Iterable[str]:
        return (*wanted_parameters(self.parameters, self._airframe), *self._table_parameters)

    def _parameter_value(self, message: Message) -> float | None:
        is_wanted = message.param_id in self._table_parameters or RELEVANT.fullmatch(
            message.param_id
        )
        return message.param_value if is_wanted else None

    def _update_airframe(self) -> None:
        count = ROTOR_COUNTS.get(self.heartbeat.type, 0)
        self._airframe = airframe(self.parameters, self._announced, count)
        self._frame = self._airframe.frame
        self._context.channels = [output.channel for output in self._airframe.outputs]
        self.has_motor_mapping = defines_motor_mapping(self.parameters)

    def _update_static(self) -> None:
        mode = modes.mode_name(self.heartbeat.custom_mode)
        self._static = {
            **self._airframe.curve,
            **TABLE.live.from_parameters(self.parameters),
            "mode": mode,
        }

    def _read_thrust_voltage(self, _: Message) -> None:
        if voltage := self._table.pending.get("voltage"):
            self._table.pending |= thrust_voltage(self.parameters, voltage)

    def _holds_attitude(self) -> bool:
        return modes.holds_attitude(self.heartbeat.custom_mode)

    def _is_airborne_by_heartbeat(self) -> bool:
        state = self.heartbeat.system_status
        if state in (mavlink.MAV_STATE_CRITICAL, mavlink.MAV_STATE_EMERGENCY):
            # A failsafe hides whether it has landed, but on the ground the throttle is zero.
            return self._airborne is not False or self._throttle > _FLYING_THROTTLE
        return bool(state == mavlink.MAV_STATE_ACTIVE)

    def _read_text(self, message: Message) -> None:
        super()._read_text(message)
        if announced := announced_class(message.text):
            self._announced = announced
            self._update_airframe()

    def _read_attitude_target(self, message: Message) -> Sample:
        self._target_at = self.timeline.now
        return super()._read_attitude_target(message)

    def _read_navigation(self, message: Message) -> Sample | None:
        now = self.timeline.now
        self._height_error, self._height_error_at = message.alt_error, now
        if 0 <= now - self._target_at < _TARGET_TIMEOUT:  # ATTITUDE_TARGET comes, and is finer
            return None
        angles = [message.nav_roll, message.nav_pitch, message.nav_bearing]
        # Up to 3.0 these are the navigation controller's outputs: 0 while the pilot flies, and with
        # the bearing to the waypoint twice, in place of the yaw target.
        self._has_yaw_target |= message.nav_bearing != message.target_bearing
        if not self._has_yaw_target:
            angles = [*angles[:2], math.nan] if any(angles[:2]) else [math.nan] * 3
        return self._attitude_target(map(from_degrees, angles))

    def _read_height_target(self, message: Message) -> Sample:
        # POSITION_TARGET_* give the next waypoint, and not where the vehicle should be now.
        z, age = message.relative_alt / 1e3, self.timeline.now - self._height_error_at
        held = modes.holds_height(self.heartbeat.custom_mode, self.parameters)
        return {"z_sp": z + self._height_error if held and 0 <= age < _ERROR_TIMEOUT else math.nan}

    def _read_throttle(self, message: Message) -> None:
        self._throttle = message.throttle

    def _read_outputs(self, message: Message) -> Sample | None:
        if message.port != 0:
            return None
        return self._airframe.motors(lambda pin: getattr(message, f"servo{pin}_raw", None))
