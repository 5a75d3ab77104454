"""Sends health records no faster than the link carries them, so that a status never waits long.

This is window-based flow control. A status cannot overtake what has been written to the socket, and
the buffers of the kernel and of a radio hide how much of that is unsent. So a round trip to the
broker confirms what has arrived, and the bytes in flight are limited to those confirmed in the last
half second. On a fast link the window doubles with each round trip, as in TCP's slow start. On a
slow link it settles at half a second of data.
"""

import asyncio
import math
import time
from collections import OrderedDict, deque
from typing import NamedTuple

from monitor.io.throttled_log import ThrottledLog
from monitor.service.client import Client
from monitor.service.connection import first_of, publish_together, round_trip
from monitor.service.counters import Counters

# A status may be delayed by twice this, as it first waits for the one before to be acknowledged.
_WINDOW_DURATION = 0.5  # s of data in flight
_SLOW_LINK_TIMEOUT = 2.0  # s for which records must be queued before the link counts as slow
_TICK = 0.1  # s
_MAX_BULK_DELAY = 1.0  # s for which a large message may delay a status
_IDLE_TIMEOUT = 2.0  # s without records, after which the link counts as idle
_HEADER_BYTES = 5  # of an MQTT PUBLISH at QoS 0


class _Confirmation(NamedTuple):
    size: int  # bytes
    asked_at: float
    confirmed_at: float


class Uplink:
    """Serves one connection. On a slow link it keeps only each vehicle's newest record."""

    def __init__(
        self, client: Client, counters: Counters, log: ThrottledLog, is_radio: bool
    ) -> None:
        self._client, self._counters, self._log, self._is_radio = client, counters, log, is_radio
        self._waiting: OrderedDict[str, deque[bytes]] = OrderedDict()
        self._in_flight, self._window = 0, 0.0  # bytes
        self._confirmations: deque[_Confirmation] = deque()
        self._rates = deque([0.0] * 4, maxlen=4)  # bytes/s, of the latest confirmations
        self._min_round_trip = math.inf  # s
        self._sent_at = time.monotonic()
        self._queued_for, self._is_slow = 0.0, False
        self._busy = asyncio.Event()

    def put(self, topic: str, payload: bytes) -> None:
        queue = self._waiting.setdefault(topic, deque())
        queue.append(payload)
        if self._is_slow:
            self._keep_newest(queue)

    def send(self) -> None:
        """Fill the window, round-robin by vehicle. A record larger than the window goes alone."""
        while self._waiting:
            topic, queue = next(iter(self._waiting.items()))
            size = len(topic) + len(queue[0]) + _HEADER_BYTES
            if self._in_flight and self._in_flight + size > self._window:
                return
            self._client.publish_nowait(topic, queue.popleft())
            self._count_sent(size)
            if queue:
                self._waiting.move_to_end(topic)
            else:
                del self._waiting[topic]
        self._queued_for = 0.0

    async def send_unconfirmed(self) -> None:
        """Send all that is queued, whatever the window, unless the link is slow."""
        if self._waiting and not self._is_slow:
            messages = [(topic, each) for topic, queue in self._waiting.items() for each in queue]
            self._waiting.clear()
            self._queued_for = 0.0
            self._count_sent(sum(len(payload) for _, payload in messages))
            await publish_together(self._client, messages)

    def abandon(self) -> None:
        self._counters.records_shed += sum(map(len, self._waiting.values()))
        self._waiting.clear()

    def spare_bytes(self) -> float:
        """The size of the largest low-priority message that may be sent now."""
        is_idle = not self._in_flight and time.monotonic() - self._sent_at > _IDLE_TIMEOUT
        if is_idle:
            return math.inf
        # Compact records do not fill a link, and so cannot show how fast it is.
        return 0.0 if self._is_radio else _MAX_BULK_DELAY * min(self._rates)

    async def measure_latency(self) -> None:
        """Call it first, while nothing else is in flight."""
        asked_at = time.monotonic()
        await round_trip(self._client)
        self._min_round_trip = time.monotonic() - asked_at

    async def control_flow(self) -> None:
        await first_of(self._confirm(), self._detect_slow_link())

    async def _confirm(self) -> None:
        while True:
            await self._busy.wait()
            size, asked_at = self._in_flight, time.monotonic()
            await round_trip(self._client)
            self._update_window(_Confirmation(size, asked_at, time.monotonic()))
            self.send()
            if not self._in_flight:
                self._busy.clear()
            elif self._in_flight < self._window / 4 and not self._waiting:
                await asyncio.sleep(_TICK / 5)  # a fast link needs few confirmations

    def _update_window(self, confirmation: _Confirmation) -> None:
        self._in_flight -= confirmation.size
        elapsed = confirmation.confirmed_at - confirmation.asked_at
        self._min_round_trip = min(self._min_round_trip, elapsed)
        self._rates.append(confirmation.size / max(elapsed - self._min_round_trip, 1e-4))
        if elapsed - self._min_round_trip < _TICK and not self._waiting:
            self._is_slow = False
        # Only one confirmation is pending at a time, so the window must cover two round trips more.
        since = confirmation.confirmed_at - _WINDOW_DURATION - 2 * self._min_round_trip
        self._confirmations.append(confirmation)
        while self._confirmations[0].confirmed_at < since:
            self._confirmations.popleft()
        oldest = self._confirmations[0]
        expired_share = max(since - oldest.asked_at, 0) / max(
            oldest.confirmed_at - oldest.asked_at, 1e-9
        )
        self._window = sum(each.size for each in self._confirmations) - expired_share * oldest.size

    async def _detect_slow_link(self) -> None:
        # Ticks are counted, and not time, so that a stall of our own is not blamed on the link.
        while True:
            await asyncio.sleep(_TICK)
            # The window decays, since an old measurement says little about the link now.
            self._window *= 1 - _TICK / (_WINDOW_DURATION + 2 * self._min_round_trip)
            if self._waiting:
                self._queued_for += _TICK
            if self._queued_for > _SLOW_LINK_TIMEOUT and not self._is_slow:
                self._is_slow = True
                for queue in self._waiting.values():
                    self._keep_newest(queue)

    def _count_sent(self, size: int) -> None:
        self._in_flight += size
        self._sent_at = time.monotonic()
        self._busy.set()

    def _keep_newest(self, queue: deque[bytes]) -> None:
        if len(queue) > 1:
            self._log.warning("the link is too slow for every health record; see service.compact")
        while len(queue) > 1:
            queue.popleft()
            self._counters.records_shed += 1
