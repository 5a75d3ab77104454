"""A monitor's own topics: its heartbeat, whether it is online, and its counts."""

import asyncio
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import aiomqtt
import msgspec

from monitor.errors import BrokerError
from monitor.io.identifiers import check_id
from monitor.io.json_text import encode
from monitor.io.throttled_log import ThrottledLog
from monitor.service.client import Client
from monitor.service.connection import round_trip
from monitor.service.outbox import Outbox
from monitor.service.tally import Tally

BEAT_SECONDS = 1.0
TRUST_SECONDS = 5.0  # for which subscribers trust the statuses after a heartbeat
_LISTENING_SECONDS = 2.5 * BEAT_SECONDS
_REPAIRS = 3  # beats, by the last of which a namesake has heard one and left


class _Heartbeat(msgspec.Struct):
    started: float  # Unix time, which also tells two processes with one id apart


class _Online(msgspec.Struct):
    online: bool


class Presence:
    """Of two monitors with one id, the later leaves, and says nothing as it goes."""

    def __init__(self, prefix: str, monitor_id: str, tally: Tally, outbox: Outbox) -> None:
        self._topic = f"{prefix}/_monitors/{check_id(monitor_id, 'monitor')}"
        self._id, self._tally, self._outbox = monitor_id, tally, outbox
        self._started = time.time()
        self._is_claimed = self._may_be_taken = False
        self._ousted, self._repairs = asyncio.Event(), 0
        self._log = ThrottledLog(burst=1, interval=30.0)
        self.client_options: dict[str, Any] = {
            # Unique, or two instances would evict each other. Kept across reconnections, so that
            # the broker ends a half-open session, and sends its will, before we say "online".
            "identifier": f"profust{secrets.token_hex(8)}",
            "will": aiomqtt.Will(self._topic, encode({"online": False}), qos=1, retain=True),
        }

    async def claim(self, client: Client) -> None:
        """Raises `BrokerError` if a monitor with this id is alive."""
        await client.subscribe([(self._topic, 0), (f"{self._topic}/heartbeat", 0)])
        if not self._is_claimed:
            await round_trip(client)  # by now we have what is retained
            if self._may_be_taken:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self.yield_to_a_namesake(), _LISTENING_SECONDS)
            self._is_claimed = True

    async def yield_to_a_namesake(self) -> None:
        await self._ousted.wait()
        raise BrokerError(
            f"a monitor with the id {self._id} is running on this broker already; stop it first, "
            "or give this one its own --id, and its own service.prefix unless it is a worker"
        )

    def hear(self, message: aiomqtt.Message) -> None:
        """Take a message of this id's topics, which may be the echo of our own."""
        with suppress(ValueError, msgspec.DecodeError):
            if message.topic.value == self._topic:
                online = msgspec.json.decode(message.payload, type=_Online).online
                self._may_be_taken = online
                if not online and not message.retain:  # a namesake's will
                    self._repairs = max(self._repairs, 1)
            elif not message.retain:
                self._hear_beat(msgspec.json.decode(message.payload, type=_Heartbeat).started)

    async def announce(self, client: Client, online: bool) -> None:
        """A clean exit sends no will, so that too must be announced."""
        if not online:
            self._send_counts(client)
        await client.publish(self._topic, encode({"online": online}), qos=1, retain=True)

    async def keep_beating(
        self,
        client: Client,
        repeat_retained: Callable[[], None],
        is_current: Callable[[], bool] = lambda: True,
    ) -> None:
        """A beat vouches for the statuses, so it follows every one that was made before it."""
        while True:
            if self._repairs:
                self._repairs -= 1
                repeat_retained()
                await self.announce(client, online=True)
            await self._outbox.caught_up()
            if is_current():
                client.publish_nowait(f"{self._topic}/heartbeat", encode(_Heartbeat(self._started)))
            self._send_counts(client)
            await asyncio.sleep(BEAT_SECONDS)

    def _hear_beat(self, started: float) -> None:
        if started == self._started:
            return
        if started < self._started or not self._is_claimed:
            self._ousted.set()
        else:
            self._log.warning(f"a later monitor has the id {self._id} too, and should now stop")
            self._repairs = _REPAIRS

    def _send_counts(self, client: Client) -> None:
        counts = self._tally.counts | {"records_shed": self._tally.records_shed}
        client.publish_nowait(f"{self._topic}/counts", encode(counts))
