"""Keeps a MAVLink link open, and hands on its vehicles' samples."""

import asyncio
import logging
import time
from collections.abc import Callable, Hashable
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from monitor.autopilots.mavlink.links import Address, Link
from monitor.autopilots.mavlink.requests import Packer, Requests, opening_request
from monitor.autopilots.mavlink.telemetry import Telemetry
from monitor.autopilots.mavlink.vehicle import Message
from monitor.autopilots.reminders import Sample
from monitor.throttle import ThrottledLog

log = logging.getLogger("profust")

_RETRY_SECONDS = 1.0
_ASK_SECONDS = 0.5
_SILENT_SECONDS = 10.0
_MOST_PEERS = 256


class Listener:
    def __init__(self, address: Address, accept: Callable[[str, Sample], None]) -> None:
        self._address, self._accept = address, accept
        self._log = ThrottledLog(burst=2, interval=30.0)
        self._telemetry = Telemetry(log.warning)
        self._packer = Packer()
        self._parsers: dict[Hashable, Any] = {}
        self._requests: dict[int, Requests] = {}
        self._last_heard: dict[int, tuple[float, Hashable]] = {}  # when, and from which peer
        self._active_at = 0.0

    async def run(self) -> None:
        """Until it is cancelled."""
        while True:
            try:
                async with self._address.open() as link:
                    await self._use(link)
            except OSError as error:
                why = error.strerror or str(error) or "no answer"
                self._log.warning(f"no link on {self._address}: {why}; still trying")
            await asyncio.sleep(_RETRY_SECONDS)

    async def _use(self, link: Link) -> None:
        if self._address.kind != "udpout":  # which cannot tell that anyone is there
            log.info("listening on %s", self._address)
        self._parsers.clear()
        self._requests.clear()
        self._last_heard.clear()
        self._active_at = time.monotonic()
        tasks = [asyncio.create_task(self._receive(link)), asyncio.create_task(self._ask(link))]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _receive(self, link: Link) -> None:
        while True:
            data, peer = await link.receive()
            now = time.monotonic()
            for message in self._parse(data, peer):
                system = message.get_srcSystem()
                if sample := self._telemetry.read(message):
                    self._accept(str(system), sample)
                if system in self._telemetry.vehicles:
                    self._last_heard[system] = now, peer
            if data:
                self._active_at = now
            await asyncio.sleep(0)  # a flood would otherwise never let the other tasks run

    def _parse(self, data: bytes, peer: Hashable) -> list[Message]:
        if peer not in self._parsers:  # a frame may be split between one peer's datagrams
            if len(self._parsers) >= _MOST_PEERS:
                self._parsers.clear()
            self._parsers[peer] = mavlink.MAVLink(None)
            self._parsers[peer].robust_parsing = True
        messages = self._parsers[peer].parse_buffer(data) or ()
        return [each for each in messages if each.get_msgId() >= 0]

    async def _ask(self, link: Link) -> None:
        while True:
            now = time.monotonic()
            if self._address.kind == "tcp" and now - self._active_at > _SILENT_SECONDS:
                raise TimeoutError("it has gone silent")  # a pulled cable closes nothing
            if self._address.kind == "udpout" and not self._last_heard:
                await link.send(self._packer.pack(opening_request()), None)
            for system in list(self._last_heard):
                for frame, peer in self._frames_for(system, now):
                    await link.send(frame, peer)
            await asyncio.sleep(_ASK_SECONDS)

    def _frames_for(self, system: int, now: float) -> list[tuple[bytes, Hashable]]:
        heard_at, peer = self._last_heard[system]
        vehicle = self._telemetry.vehicles.get(system)
        if not vehicle or now - heard_at > _SILENT_SECONDS:
            if vehicle:
                log.warning("vehicle %d is silent", system)
            del self._last_heard[system]
            self._requests.pop(system, None)
            return []
        if system not in self._requests or self._requests[system].vehicle is not vehicle:
            log.info("found vehicle %d", system)
            self._requests[system] = Requests(vehicle, now)
        due = self._requests[system].due(now)
        return [(self._packer.pack(each, like=vehicle.heartbeat), peer) for each in due]
