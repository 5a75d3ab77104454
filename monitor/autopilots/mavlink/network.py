"""The bridge's side of a MAVLink network, with no I/O: bytes in, and samples and requests out."""

import logging
import math
from collections.abc import Hashable, Iterator

from monitor.autopilots.mavlink.contact import Contact
from monitor.autopilots.mavlink.packer import Packer
from monitor.autopilots.mavlink.parameters import opening_request
from monitor.autopilots.mavlink.parsers import Parsers
from monitor.autopilots.mavlink.signing import Signatures, Verdict
from monitor.autopilots.mavlink.telemetry import Telemetry, is_autopilot
from monitor.autopilots.mavlink.vehicle import Message
from monitor.autopilots.reminders import Sample
from monitor.io.throttled_log import ThrottledLog

log = logging.getLogger("profust")

SILENT_SECONDS = 10.0
_EMPTY_SECONDS, _REMINDER_SECONDS = 5.0, 300.0


class Network:
    def __init__(self, name: str, key: bytes | None, is_asking: bool) -> None:
        """With a `key`, requests are signed, and only what is signed with it is believed."""
        self._name, self.is_asking = name, is_asking
        self._signatures = Signatures(key) if key else None
        self._telemetry, self._packer = Telemetry(log.warning), Packer(self._signatures)
        self._log = ThrottledLog(burst=2, interval=30.0)
        self.open(-math.inf)

    def open(self, now: float) -> None:
        """The link has been opened, or opened again."""
        self._parsers = Parsers()
        self._contacts: dict[int, Contact] = {}
        self._heartbeats: dict[int, float] = {}  # when each system's autopilot last sent one
        self.bytes_at = self._message_at = -math.inf
        self._complain_at = now + _EMPTY_SECONDS

    def receive(self, data: bytes, peer: Hashable, now: float) -> Iterator[tuple[str, Sample]]:
        """Each sample, after its vehicle's id."""
        self.bytes_at = now
        for message in self._parsers.parse(data, peer, now):
            system, self._message_at = message.get_srcSystem(), now
            if is_autopilot(message):
                self._complain_at = now + SILENT_SECONDS + _EMPTY_SECONDS
            if not self._believes(message, peer, now):
                continue
            if is_autopilot(message):
                if now - self._heartbeats.get(system, -math.inf) > _EMPTY_SECONDS:
                    self._telemetry.forget_refusal(system)
                self._heartbeats[system] = now
            sample = self._telemetry.read(message, peer)
            vehicle = self._telemetry.vehicles.get(system)
            if vehicle and vehicle.component == message.get_srcComponent():
                if system not in self._contacts or self._contacts[system].vehicle is not vehicle:
                    log.info("found vehicle %d", system)
                    self._contacts[system] = Contact(vehicle, now)
                self._contacts[system].hear(message, peer, now)
                if sample and not vehicle.knows_wiring:
                    sample["parameters_unknown"] = 1
            if sample:
                yield str(system), sample

    def attend(self, now: float) -> list[tuple[bytes, Hashable]]:
        """Logs what is amiss, and gives the frames to send, each with its peer."""
        if now >= self._complain_at and not self._contacts:
            self._complain_at = now + _REMINDER_SECONDS
            log.warning("no vehicle on %s: %s", self._name, self._what_comes(now))
        frames = []
        for system, contact in list(self._contacts.items()):
            if self._telemetry.vehicles.get(system) is not contact.vehicle:
                del self._contacts[system]
            elif now - contact.rates.heard_at > SILENT_SECONDS:
                log.warning("vehicle %d is silent", system)
                del self._contacts[system]
            else:
                contact.report(self.is_asking, self._signatures is not None)
                for request in contact.requests(now) if self.is_asking else ():
                    frame = self._packer.pack(request, like=contact.vehicle.heartbeat)
                    frames.append((frame, contact.peer))
        return frames

    def call(self) -> bytes:
        """A frame that makes a UDP server begin to send."""
        return self._packer.pack(opening_request())

    def _believes(self, message: Message, peer: Hashable, now: float) -> bool:
        verdict = self._signatures.judge(message) if self._signatures else Verdict.SOUND
        if verdict is Verdict.SOUND:
            return True
        system = message.get_srcSystem()
        if verdict is Verdict.OLD:  # a copy, a replay, or a second vehicle with this id and key
            self._telemetry.overhear(message, peer)
            if now - self._heartbeats.get(system, -math.inf) < _EMPTY_SECONDS:
                return False
        if is_autopilot(message):
            self._log.warning(f"system {system}: ignoring messages that {verdict.value}")
        return False

    def _what_comes(self, now: float) -> str:
        if now - self._message_at < _EMPTY_SECONDS:
            return "MAVLink comes, but no heartbeat of ArduPilot or PX4"
        if now - self.bytes_at < _EMPTY_SECONDS:
            return "bytes come, but no MAVLink; on a serial port, check the baud rate"
        return "the link is open, but silent"
