"""Sends health records no faster than the link carries them, so that a status never waits long.

What has been written to a socket cannot be overtaken, and the buffers of the kernel and of a radio
hide how much of it is left. So the broker is asked to confirm what it has had, and no more is let
on its way than was confirmed in the last half second. That doubles with each round trip on a fast
link, and settles at half a second's worth on a slow one.
"""

import asyncio
import math
import time
from collections import OrderedDict, deque
from typing import NamedTuple

from monitor.io.throttled_log import ThrottledLog
from monitor.service.client import Client
from monitor.service.connection import first_of, publish_together, round_trip
from monitor.service.tally import Tally

# A status may wait for this twice: behind the status before it, and then for itself.
_AHEAD_SECONDS = 0.5
_PATIENCE_SECONDS = 2.0  # a burst that is not through by then shows a slow link
_TICK_SECONDS = 0.1
_BULK_SECONDS = 1.0  # for which a large message may hold up a status
_QUIET_SECONDS = 2.0
_HEADER_BYTES = 5  # of an MQTT PUBLISH at QoS 0


class _Lot(NamedTuple):
    size: int  # bytes
    asked_at: float
    confirmed_at: float


class Uplink:
    """One connection's. On a slow link only each vehicle's newest record waits, for its turn."""

    def __init__(self, client: Client, tally: Tally, log: ThrottledLog, is_radio: bool) -> None:
        self._client, self._tally, self._log, self._is_radio = client, tally, log, is_radio
        self._waiting: OrderedDict[str, deque[bytes]] = OrderedDict()
        self._unconfirmed, self._allowance = 0, 0.0  # bytes
        self._lots: deque[_Lot] = deque()
        self._rates = deque([0.0] * 4, maxlen=4)  # bytes a second, of the latest lots
        self._latency = math.inf  # the shortest round trip, in seconds
        self._sent_at = time.monotonic()
        self._held_for, self._is_slow = 0.0, False
        self._busy = asyncio.Event()

    def put(self, topic: str, payload: bytes) -> None:
        queue = self._waiting.setdefault(topic, deque())
        queue.append(payload)
        if self._is_slow:
            self._keep_newest(queue)

    def send(self) -> None:
        """As much as may go now. A record goes alone if it is more than the allowance."""
        while self._waiting:
            topic, queue = next(iter(self._waiting.items()))
            size = len(topic) + len(queue[0]) + _HEADER_BYTES
            if self._unconfirmed and self._unconfirmed + size > self._allowance:
                return
            self._client.publish_nowait(topic, queue.popleft())
            self._count_sent(size)
            if queue:
                self._waiting.move_to_end(topic)
            else:
                del self._waiting[topic]
        self._held_for = 0.0

    async def send_unconfirmed(self) -> None:
        """All that waits, for when no confirmation can be awaited; but not on a slow link."""
        if self._waiting and not self._is_slow:
            messages = [(topic, each) for topic, queue in self._waiting.items() for each in queue]
            self._waiting.clear()
            self._held_for = 0.0
            self._count_sent(sum(len(payload) for _, payload in messages))
            await publish_together(self._client, messages)

    def abandon(self) -> None:
        self._tally.records_shed += sum(map(len, self._waiting.values()))
        self._waiting.clear()

    def spare_bytes(self) -> float:
        """How large a message that can wait may be, if it is to go now."""
        is_quiet = not self._unconfirmed and time.monotonic() - self._sent_at > _QUIET_SECONDS
        if is_quiet:
            return math.inf
        # Compact records do not fill a link, and so cannot show how fast it is.
        return 0.0 if self._is_radio else _BULK_SECONDS * min(self._rates)

    async def measure_latency(self) -> None:
        """Call it first, while nothing else is on its way."""
        asked_at = time.monotonic()
        await round_trip(self._client)
        self._latency = time.monotonic() - asked_at

    async def keep_confirming(self) -> None:
        await first_of(self._confirm(), self._watch_the_wait())

    async def _confirm(self) -> None:
        while True:
            await self._busy.wait()
            size, asked_at = self._unconfirmed, time.monotonic()
            await round_trip(self._client)
            self._take_confirmation(_Lot(size, asked_at, time.monotonic()))
            self.send()
            if not self._unconfirmed:
                self._busy.clear()
            elif self._unconfirmed < self._allowance / 4 and not self._waiting:
                await asyncio.sleep(_TICK_SECONDS / 5)  # a fast link needs few confirmations

    def _take_confirmation(self, lot: _Lot) -> None:
        self._unconfirmed -= lot.size
        took = lot.confirmed_at - lot.asked_at
        self._latency = min(self._latency, took)
        self._rates.append(lot.size / max(took - self._latency, 1e-4))
        if took - self._latency < _TICK_SECONDS and not self._waiting:
            self._is_slow = False
        # A distant broker needs two round trips' worth on the way, as one lot is confirmed at once.
        since = lot.confirmed_at - _AHEAD_SECONDS - 2 * self._latency
        self._lots.append(lot)
        while self._lots[0].confirmed_at < since:
            self._lots.popleft()
        oldest = self._lots[0]
        too_old = max(since - oldest.asked_at, 0) / max(oldest.confirmed_at - oldest.asked_at, 1e-9)
        self._allowance = sum(each.size for each in self._lots) - too_old * oldest.size

    async def _watch_the_wait(self) -> None:
        # Ticks are counted, and not time, so that a stall of our own is not blamed on the link.
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            # What the link carried a while ago says little of it now.
            self._allowance *= 1 - _TICK_SECONDS / (_AHEAD_SECONDS + 2 * self._latency)
            if self._waiting:
                self._held_for += _TICK_SECONDS
            if self._held_for > _PATIENCE_SECONDS and not self._is_slow:
                self._is_slow = True
                for queue in self._waiting.values():
                    self._keep_newest(queue)

    def _count_sent(self, size: int) -> None:
        self._unconfirmed += size
        self._sent_at = time.monotonic()
        self._busy.set()

    def _keep_newest(self, queue: deque[bytes]) -> None:
        if len(queue) > 1:
            self._log.warning("the link is too slow for every health record; see service.compact")
        while len(queue) > 1:
            queue.popleft()
            self._tally.records_shed += 1
