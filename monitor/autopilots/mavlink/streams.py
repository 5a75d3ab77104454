"""Asks a vehicle for the streams that are missing or slow, and never slows one down.

A stream that seems slow may be lost on the way, held back by a full link, or have no data.
So the autopilot is first asked what rate it is set to.
"""

import math
from collections.abc import Iterator

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from monitor.autopilots.mavlink.ardupilot import ArduCopter
from monitor.autopilots.mavlink.dialect import message_id
from monitor.autopilots.mavlink.rates import Rates
from monitor.autopilots.mavlink.vehicle import Message, Vehicle

_GET = mavlink.MAV_CMD_GET_MESSAGE_INTERVAL
_SET = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL
_FIRST_WAIT = 1.0  # s between requests about one stream, which doubles each time
_LONGEST_WAIT = 30.0  # s, the limit of that back-off
_ANSWER_TIMEOUT = 0.7  # s
_FAST_ENOUGH = 0.7  # share of the wanted rate
_WINDOW_PERIODS = 4.5  # periods of a stream over which its rate is measured
_SHORTEST_WINDOW = 0.9  # s

# ArduPilot before 4.0 takes requests only for groups of messages, each here with its rate in Hz.
# A group is large, and more would fill a radio link.
_GROUPS = {
    "ATTITUDE": (mavlink.MAV_DATA_STREAM_EXTRA1, 5),
    "NAV_CONTROLLER_OUTPUT": (mavlink.MAV_DATA_STREAM_EXTENDED_STATUS, 5),
    "SERVO_OUTPUT_RAW": (mavlink.MAV_DATA_STREAM_RC_CHANNELS, 5),
    "GLOBAL_POSITION_INT": (mavlink.MAV_DATA_STREAM_POSITION, 5),
    "VFR_HUD": (mavlink.MAV_DATA_STREAM_EXTRA2, 5),
    "VIBRATION": (mavlink.MAV_DATA_STREAM_EXTRA3, 1),
}


class _Stream:
    def __init__(self, name: str, rate: float) -> None:
        self.name, self.rate = name, rate
        self.number = message_id(name)
        self.window = max(_WINDOW_PERIODS / rate, _SHORTEST_WINDOW)
        self.reset()

    def reset(self) -> None:
        self.wait, self.ask_at = _FIRST_WAIT, -math.inf
        self.unanswered_from = math.inf
        self.is_set_too_slow = self.was_set = False


class StreamRequests:
    def __init__(self, vehicle: Vehicle, rates: Rates) -> None:
        self._vehicle, self._rates = vehicle, rates
        self._streams = [_Stream(*each) for each in vehicle.TABLE.streams().items()]
        self._steady_from = rates.steady_from
        self._lacked_attitude = False
        self._reports_intervals = self._takes_intervals = self._takes_only_groups = False

    def reset(self) -> None:
        """Ask again at once."""
        for stream in self._streams:
            stream.reset()

    def observe(self, message: Message) -> None:
        if message.get_type() == "MESSAGE_INTERVAL":
            self._reports_intervals = True
            for stream in self._streams:
                if stream.number == message.message_id and math.isfinite(stream.unanswered_from):
                    # For a stream that is off, ArduPilot says -1 and PX4 says 0.
                    stream.is_set_too_slow = not 0 < message.interval_us <= 1e6 / stream.rate
                    stream.unanswered_from = math.inf
        elif message.get_type() == "COMMAND_ACK" and message.command == _SET:
            self._takes_intervals |= message.result == mavlink.MAV_RESULT_ACCEPTED
            self._takes_only_groups = message.result == mavlink.MAV_RESULT_UNSUPPORTED

    def due(self, now: float) -> Iterator[Message]:
        # A reboot shows as a gap, or as an attitude that stops. Either may end every stream.
        lacks_attitude = not self._rates.count("ATTITUDE", now - _FIRST_WAIT)
        if self._steady_from != self._rates.steady_from or (
            self._lacked_attitude and not lacks_attitude
        ):
            self.reset()
        self._steady_from, self._lacked_attitude = self._rates.steady_from, lacks_attitude
        for stream in self._streams:
            count = self._rates.count(stream.name, now - stream.window)
            if count >= _FAST_ENOUGH * stream.rate * stream.window:
                stream.reset()
                continue
            yield from self._speed_up(stream, now)
            if lacks_attitude and stream.name == "ATTITUDE":
                stream.ask_at = min(stream.ask_at, now + _FIRST_WAIT)
            if now >= stream.ask_at:
                stream.ask_at, stream.wait = now + stream.wait, min(2 * stream.wait, _LONGEST_WAIT)
                stream.unanswered_from = min(stream.unanswered_from, now)
                yield self._command(_GET, stream.number)

    def _speed_up(self, stream: _Stream, now: float) -> Iterator[Message]:
        if stream.is_set_too_slow:
            stream.is_set_too_slow = False
            yield self._command(_SET, stream.number, 1e6 / stream.rate)
        if self._reports_intervals or now - stream.unanswered_from < _ANSWER_TIMEOUT:
            return
        # This autopilot reports no intervals, so only a rate that is certainly slow is raised.
        if self._rates.upper_bound(stream.name, stream.window) < _FAST_ENOUGH * stream.rate:
            yield self._command(_SET, stream.number, 1e6 / stream.rate)
            if isinstance(self._vehicle, ArduCopter) and stream.name in _GROUPS:
                yield from self._speed_up_group(stream)
            stream.unanswered_from, stream.was_set = math.inf, True

    def _speed_up_group(self, stream: _Stream) -> Iterator[Message]:
        if self._takes_intervals or not (self._takes_only_groups or stream.was_set):
            return
        group, rate = _GROUPS[stream.name]
        if self._rates.upper_bound(stream.name, stream.window) >= _FAST_ENOUGH * rate:
            return
        # Unless it is known to be old, another message of the group may have a rate of its own.
        if self._takes_only_groups or self._rates.upper_bound(None, stream.window) <= rate + 1:
            target = (self._vehicle.system, self._vehicle.component)
            yield mavlink.MAVLink_request_data_stream_message(*target, group, rate, 1)

    def _command(self, command: int, number: int, interval: float = 0.0) -> Message:
        target = (self._vehicle.system, self._vehicle.component)
        return mavlink.MAVLink_command_long_message(*target, command, 0, number, interval, *[0] * 5)
