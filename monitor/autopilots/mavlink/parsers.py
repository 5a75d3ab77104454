"""Turns the bytes of a link's peers into messages."""

from collections.abc import Hashable
from typing import Any

from monitor.autopilots.mavlink.dialect import Decoder
from monitor.autopilots.mavlink.vehicle import Message

_MOST_PEERS = 256
# A reboot cuts a frame short, and waiting for its full length would lose up to 13 s of heartbeats.
_FRAME_TIMEOUT = 0.5  # s after which a partial frame is dropped


class Parsers:
    """A frame may be split between one peer's datagrams, so each has its own."""

    def __init__(self) -> None:
        self._parsers: dict[Hashable, tuple[Any, float]] = {}

    def parse(self, data: bytes, peer: Hashable, now: float) -> list[Message]:
        parser, fed_at = self._parsers.pop(peer, (None, now))
        if parser is None or now - fed_at > _FRAME_TIMEOUT:
            parser = Decoder()
            parser.robust_parsing = True
        if len(self._parsers) >= _MOST_PEERS:
            del self._parsers[next(iter(self._parsers))]
        self._parsers[peer] = parser, now
        return [each for each in parser.parse_buffer(data) or () if each.get_msgId() >= 0]
