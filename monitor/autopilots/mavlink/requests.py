"""Asks a vehicle for the streams and parameters that are missing. Nothing else is ever sent."""

from collections import Counter
from collections.abc import Iterator

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from monitor.autopilots.mavlink.ardupilot import ArduCopter
from monitor.autopilots.mavlink.vehicle import Message, Vehicle

# Not 255, which an autopilot takes for its ground station.
_SYSTEM, _COMPONENT = 254, mavlink.MAV_COMP_ID_ONBOARD_COMPUTER

_FIRST_WAIT, _LONGEST_WAIT = 1.0, 30.0
_FAST_ENOUGH = 0.7  # of the rate asked for
_PARAMETER_TRIES = 3  # one that this version lacks is never answered
_PARAMETERS_AT_ONCE = 8  # an autopilot's queue of them is short, and so is a radio's

# ArduPilot before 4.0 takes requests only for groups of messages.
_GROUPS = {
    "ATTITUDE": mavlink.MAV_DATA_STREAM_EXTRA1,
    "NAV_CONTROLLER_OUTPUT": mavlink.MAV_DATA_STREAM_EXTENDED_STATUS,
    "SERVO_OUTPUT_RAW": mavlink.MAV_DATA_STREAM_RC_CHANNELS,
    "GLOBAL_POSITION_INT": mavlink.MAV_DATA_STREAM_POSITION,
    "VFR_HUD": mavlink.MAV_DATA_STREAM_EXTRA2,
}
_GROUP_RATE = 5  # a group is large, and more would fill a radio link


class Packer:
    def __init__(self) -> None:
        self._link = mavlink.MAVLink(None, _SYSTEM, _COMPONENT)

    def pack(self, message: Message, like: Message | None = None) -> bytes:
        """In the version of MAVLink that `like` came in, or the first, which all understand."""
        old = like is None or like.get_msgbuf()[0] == mavlink.PROTOCOL_MARKER_V1
        frame = bytes(message.pack(self._link, force_mavlink1=old))
        self._link.seq = (self._link.seq + 1) % 256
        return frame


def opening_request() -> Message:
    """For a UDP server, which sends nothing until it has heard from us."""
    return mavlink.MAVLink_param_request_read_message(0, 0, b"FRAME_CLASS", -1)


class Requests:
    """It listens first, so as never to slow down a stream that someone else has made faster."""

    def __init__(self, vehicle: Vehicle, now: float) -> None:
        self.vehicle = vehicle
        self._begin(now)

    def _begin(self, now: float) -> None:
        self._reboots, self._wait = self.vehicle.reboots, _FIRST_WAIT
        self._counted_from, self._counts = now, self.vehicle.heard.copy()
        self._tries: Counter[str] = Counter()
        # A change of frame or wiring takes a reboot, so after one, all are read again.
        self._outdated = set(self.vehicle.parameters) if self._reboots else set()

    def due(self, now: float) -> list[Message]:
        if self.vehicle.reboots != self._reboots:
            self._begin(now)
        requests = list(self._for_parameters())
        if now - self._counted_from >= self._wait:
            requests += self._for_streams(now - self._counted_from)
            self._wait = min(2 * self._wait, _LONGEST_WAIT)
            self._counted_from, self._counts = now, self.vehicle.heard.copy()
        return requests

    def _for_parameters(self) -> Iterator[Message]:
        vehicle = self.vehicle
        missing = [
            name
            for name in vehicle.wanted_parameters()
            if name in self._outdated
            or (name not in vehicle.parameters and self._tries[name] < _PARAMETER_TRIES)
        ]
        for name in sorted(missing, key=self._tries.__getitem__)[:_PARAMETERS_AT_ONCE]:
            self._tries[name] += 1
            self._outdated.discard(name)
            yield mavlink.MAVLink_param_request_read_message(
                vehicle.system, vehicle.component, name.encode(), -1
            )

    def _for_streams(self, seconds: float) -> Iterator[Message]:
        vehicle = self.vehicle
        target = (vehicle.system, vehicle.component)
        for name, wanted in vehicle.STREAMS.items():
            rate = (vehicle.heard[name] - self._counts[name]) / seconds
            if rate >= _FAST_ENOUGH * wanted:
                continue
            number = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
            yield mavlink.MAVLink_command_long_message(
                *target,
                mavlink.MAV_CMD_SET_MESSAGE_INTERVAL,
                0,
                number,
                1e6 / wanted,
                0,
                0,
                0,
                0,
                0,
            )
            unheeded = self._wait > _FIRST_WAIT and rate < _FAST_ENOUGH * _GROUP_RATE
            if unheeded and isinstance(vehicle, ArduCopter) and name in _GROUPS:
                yield mavlink.MAVLink_request_data_stream_message(
                    *target, _GROUPS[name], _GROUP_RATE, 1
                )
