"""Asks a vehicle for the parameters that tell its frame, wiring, thrust curve and battery."""

import math

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from monitor.autopilots.mavlink.vehicle import Message, Vehicle

_BATCH_SIZE = 5  # requests; the autopilot's and the radio's queues are short
_PASSES = 5  # tries, since a parameter that this version lacks is never answered
_FIRST_PAUSE = 1.0  # s between passes, which doubles each time
_LONGEST_PAUSE = 15.0  # s, the limit of that back-off


def opening_request() -> Message:
    """For a UDP server, which sends nothing until it has heard from us."""
    return mavlink.MAVLink_param_request_read_message(0, 0, b"FRAME_CLASS", -1)


class ParameterRequests:
    """Requests the missing parameters in a few passes, or for as long as the wiring is unknown."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._answered: set[str] = set()
        self._asked: set[str] = set()  # in this pass
        self._passes, self._pause, self._asked_at = 1, _FIRST_PAUSE, -math.inf

    def observe(self, message: Message) -> None:
        if message.get_type() != "PARAM_VALUE":
            return
        if not self._answered:  # until now it may not have heard us
            self._passes, self._pause = 1, _FIRST_PAUSE
        if message.param_id in self._vehicle.parameters or message.param_id in self._asked:
            self._answered.add(message.param_id)

    def due(self, now: float) -> list[Message]:
        vehicle = self._vehicle
        goes_on = self._passes < _PASSES or not (self._answered and vehicle.has_motor_mapping)
        if goes_on and self._asked and now - self._asked_at >= self._pause:
            self._passes, self._pause = self._passes + 1, min(2 * self._pause, _LONGEST_PAUSE)
            self._asked.clear()
        done = self._answered | self._asked
        names = [name for name in vehicle.wanted_parameters() if name not in done][:_BATCH_SIZE]
        if names:
            self._asked.update(names)
            self._asked_at = now
        target = (vehicle.system, vehicle.component)
        return [
            mavlink.MAVLink_param_request_read_message(*target, name.encode(), -1) for name in names
        ]
