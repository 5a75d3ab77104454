"""One partition's samples, in order, from a given place in the stream."""

import asyncio
import json
import time
from contextlib import suppress

from nats.aio.msg import Msg
from nats.aio.subscription import Subscription
from nats.errors import Error as NatsError

from monitor.cluster.store import STREAM, STREAM_SUBJECTS, Store

_PULL = {"batch": 1000, "max_bytes": 4 << 20, "expires": 10**9}
_PULL_SECONDS, _RETRY_SECONDS = 1.5, 0.2
_SILENCE_SECONDS = 15.0  # longer than any election


class BrokenFeedError(NatsError):
    def __str__(self) -> str:
        return str(self.args[0])


class Feed:
    """Each owner winds the partition's consumer back to its checkpoint, and numbers what comes.

    So if anything is lost on the way, or taken by a predecessor that wakes, it is noticed.
    """

    def __init__(self, store: Store, partition: int, position: int) -> None:
        self._store, self._partition = store, partition
        self._nats, self._subjects = store.nats, store.samples_subjects(partition)
        self._consumer = f"{STREAM}.{store.consumer_name(partition)}"
        self._inbox = store.nats.new_inbox()
        self._subscriptions: list[Subscription] = []
        self._arrived: list[Msg] = []
        self._wake = asyncio.Event()
        self._delivered = self._awaited = 0
        self._pull_at = self._heard_at = 0.0
        self._unacknowledged: str | None = None
        self.position = position

    async def open(self) -> None:
        self._delivered = await self._store.wind_consumer(self._partition, self.position)
        self._heard_at = time.monotonic()
        self._subscriptions.append(await self._nats.subscribe(self._inbox, cb=self._take_stored))
        self._subscriptions.append(await self._nats.subscribe(self._subjects, cb=self._take_live))

    async def close(self) -> None:
        for subscription in self._subscriptions:
            with suppress(NatsError):
                await subscription.unsubscribe()

    async def read(self, patience: float) -> dict[str, list[bytes]]:
        """Each vehicle's new messages. Raises `BrokenFeedError` rather than skip any."""
        if (now := time.monotonic()) >= self._pull_at:
            self._awaited, self._pull_at = _PULL["batch"], now + _PULL_SECONDS
            pull = f"$JS.API.CONSUMER.MSG.NEXT.{self._consumer}"
            await self._nats.publish(pull, json.dumps(_PULL).encode(), reply=self._inbox)
        if not self._arrived:
            self._wake.clear()
            alarm = asyncio.get_running_loop().call_later(patience, self._wake.set)
            await self._wake.wait()
            alarm.cancel()
        if time.monotonic() - self._heard_at > _SILENCE_SECONDS:
            raise BrokenFeedError("its consumer does not answer")
        arrived, self._arrived = self._arrived, []
        by_vehicle: dict[str, list[bytes]] = {}
        for message in arrived:
            if not message.subject.startswith(STREAM_SUBJECTS) or self._is_new(message):
                vehicle = message.subject.rpartition(".")[2].replace("//", ".")
                by_vehicle.setdefault(vehicle, []).append(message.data)
        return by_vehicle

    async def acknowledge(self) -> None:
        """All that has been read."""
        if self._unacknowledged:
            await self._nats.publish(self._unacknowledged, b"+ACK")
            self._unacknowledged = None

    def _is_new(self, message: Msg) -> bool:
        sequence = message.metadata.sequence
        self._delivered += 1
        if sequence.consumer != self._delivered:
            raise BrokenFeedError("a delivery went missing")
        if sequence.stream <= self.position:
            return False
        self.position, self._unacknowledged = sequence.stream, message.reply
        return True

    async def _take_stored(self, message: Msg) -> None:
        now = time.monotonic()
        if message.reply:
            self._arrived.append(message)
            self._awaited, self._heard_at = self._awaited - 1, now
            self._pull_at = self._pull_at if self._awaited > 0 else now
        elif (headers := message.headers or {}).get("Status") == "408" or "Bytes" in headers.get(
            "Description", ""
        ):
            self._pull_at = self._heard_at = now  # the pull has run its course
        else:
            self._pull_at = now + _RETRY_SECONDS
        self._wake.set()

    async def _take_live(self, message: Msg) -> None:
        """The server stores nothing at QoS 0, so those samples are taken as they pass."""
        if (message.headers or {}).get("Nmqtt-Pub", "0").startswith("0"):
            self._arrived.append(message)
            self._wake.set()
