"""The bridge's dealings with one vehicle, while it is heard: what to ask, and what is lacking."""

import logging
from collections.abc import Hashable

from monitor.autopilots.mavlink.parameters import ParameterRequests
from monitor.autopilots.mavlink.rates import LONGEST_PAUSE, Rates
from monitor.autopilots.mavlink.signing import is_signed
from monitor.autopilots.mavlink.streams import StreamRequests
from monitor.autopilots.mavlink.vehicle import Message, Vehicle

log = logging.getLogger("profust")

_PATIENCE = 10.0  # seconds


class Contact:
    def __init__(self, vehicle: Vehicle, now: float) -> None:
        self.vehicle, self.rates = vehicle, Rates()
        self.peer: Hashable = None
        self._streams = StreamRequests(vehicle, self.rates)
        self._parameters = ParameterRequests(vehicle)
        self._reboots, self._found_at = vehicle.reboots, now
        self._lacks: list[str] = []

    def hear(self, message: Message, peer: Hashable, now: float) -> None:
        self.peer = peer
        if self.vehicle.reboots != self._reboots:
            log.info("vehicle %d has rebooted", self.vehicle.system)
            # A change of frame or wiring takes a reboot, so after one, all are read again.
            self._reboots, self._parameters = self.vehicle.reboots, ParameterRequests(self.vehicle)
            self._streams.begin()
        self.rates.hear(message, now)
        self._streams.hear(message)
        self._parameters.hear(message)

    def requests(self, now: float) -> list[Message]:
        if now - self.rates.heard_at > LONGEST_PAUSE:
            return []
        return [*self._streams.due(now), *self._parameters.due(now)]

    def report(self, is_asking: bool, has_key: bool) -> None:
        """Logs what the vehicle has not given in good time, and when at last it does."""
        now, vehicle = self.rates.heard_at, self.vehicle
        if now - max(self._found_at, self.rates.steady_from) < _PATIENCE and not self._lacks:
            return
        lacks = []
        if not self.rates.count("ATTITUDE", now - _PATIENCE):
            lacks.append("it sends no ATTITUDE, so it is not watched")
        if not vehicle.knows_wiring:
            lacks.append("its parameters are unknown, so its rotors are not watched")
        if lacks == self._lacks:
            return
        self._lacks = lacks
        if not lacks:
            log.info("vehicle %d is now watched in full", vehicle.system)
            return
        if not is_asking:
            why = "--listen-only asks for nothing"
        elif is_signed(vehicle.heartbeat) and not has_key:
            why = "it signs its messages: give --signing-key-file, or set PROFUST_SIGNING_KEY"
        else:
            why = "still asking; does the link carry messages to it?"
        log.warning("vehicle %d: %s (%s)", vehicle.system, "; ".join(lacks), why)
