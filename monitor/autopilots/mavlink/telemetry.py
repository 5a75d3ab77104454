"""Sorts the messages of a MAVLink network by vehicle. A tlog and the bridge both go through it."""

from collections.abc import Callable

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from monitor.autopilots.airframe import NoMultirotorError
from monitor.autopilots.mavlink.ardupilot import ArduCopter
from monitor.autopilots.mavlink.px4 import Px4
from monitor.autopilots.mavlink.vehicle import Message, Vehicle
from monitor.autopilots.reminders import Sample

_AUTOPILOTS: dict[int, Callable[[Message], Vehicle]] = {
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: ArduCopter,
    mavlink.MAV_AUTOPILOT_PX4: Px4,
}
# Some of these claim an autopilot in their heartbeats, though they should not.
_NO_VEHICLES = (
    mavlink.MAV_TYPE_GCS,
    mavlink.MAV_TYPE_ANTENNA_TRACKER,
    mavlink.MAV_TYPE_ONBOARD_CONTROLLER,
    mavlink.MAV_TYPE_GIMBAL,
    mavlink.MAV_TYPE_ADSB,
    mavlink.MAV_TYPE_CAMERA,
)


class Telemetry:
    def __init__(self, warn: Callable[[str], None]) -> None:
        """`warn` is told, once, of each vehicle that is no multirotor."""
        self.vehicles: dict[int, Vehicle] = {}
        self._refused: set[int] = set()
        self._warn = warn

    def read(self, message: Message) -> Sample | None:
        """The sample in a message, if any. It is of the vehicle with the message's system id."""
        system = message.get_srcSystem()
        try:
            if system not in self._refused and _is_autopilot(message):
                self._meet(system, message)
            vehicle = self.vehicles.get(system)
            if vehicle and vehicle.component == message.get_srcComponent():
                return vehicle.read(message)
        except NoMultirotorError as error:
            self.vehicles.pop(system, None)
            self._refused.add(system)
            self._warn(f"system {system}: {error}")
        return None

    def _meet(self, system: int, heartbeat: Message) -> None:
        # While it boots, ArduCopter calls itself a quadrotor whatever it is.
        known = self.vehicles.get(system)
        if known and known.component != heartbeat.get_srcComponent():
            return
        if not known or known.heartbeat.type != heartbeat.type:
            self.vehicles[system] = _AUTOPILOTS[heartbeat.autopilot](heartbeat)


def _is_autopilot(message: Message) -> bool:
    return bool(
        message.get_type() == "HEARTBEAT"
        and message.autopilot in _AUTOPILOTS
        and message.type not in _NO_VEHICLES
    )
