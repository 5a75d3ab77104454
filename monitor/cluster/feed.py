"""One partition's samples, in order, from a given place in the stream."""

import asyncio
import json
import time
from contextlib import suppress

from nats.aio.msg import Msg
from nats.aio.subscription import Subscription
from nats.errors import Error as NatsError

from monitor.cluster.requirements import STREAM, STREAM_SUBJECTS
from monitor.cluster.store import Store

_PULL_MESSAGES, _PULL_BYTES = 1000, 4 << 20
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
        self._pull_bytes = _PULL_BYTES
        self.position = position
        self.behind = 0  # messages that the server has yet to hand over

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
            self._awaited, self._pull_at = _PULL_MESSAGES, now + _PULL_SECONDS
            request = {"batch": _PULL_MESSAGES, "max_bytes": self._pull_bytes, "expires": 10**9}
            pull = f"$JS.API.CONSUMER.MSG.NEXT.{self._consumer}"
            await self._nats.publish(pull, json.dumps(request).encode(), reply=self._inbox)
        if not self._arrived:
            self._wake.clear()
            alarm = asyncio.get_running_loop().call_later(patience, self._wake.set)
            await self._wake.wait()
            alarm.cancel()
        if time.monotonic() - self._heard_at > _SILENCE_SECONDS:
            raise BrokenFeedError("its consumer does not answer")
        return self._sort_arrivals()

    async def acknowledge(self) -> None:
        """All that has been read."""
        if self._unacknowledged:
            await self._nats.publish(self._unacknowledged, b"+ACK")
            self._unacknowledged = None

    def _sort_arrivals(self) -> dict[str, list[bytes]]:
        """The position moves only if all is well, so it never covers what was not handed on."""
        arrived, self._arrived = self._arrived, []
        by_vehicle: dict[str, list[bytes]] = {}
        position, unacknowledged, left = self.position, self._unacknowledged, []
        for message in arrived:
            if message.subject.startswith(STREAM_SUBJECTS):
                place, delivery, behind = _numbers(message.reply)
                left.append(behind)
                self._delivered += 1
                if delivery != self._delivered:
                    raise BrokenFeedError("a delivery went missing")
                if place <= position:
                    continue
                position, unacknowledged = place, message.reply
            vehicle = message.subject.rpartition(".")[2].replace("//", ".")
            by_vehicle.setdefault(vehicle, []).append(message.data)
        self.position, self._unacknowledged = position, unacknowledged
        if left:
            self.behind = left[-1] if all(left) else 0
        return by_vehicle

    async def _take_stored(self, message: Msg) -> None:
        now, headers = time.monotonic(), message.headers or {}
        if message.reply:
            self._arrived.append(message)
            self._awaited, self._heard_at = self._awaited - 1, now
            self._pull_at = self._pull_at if self._awaited > 0 else now
            self._pull_bytes = _PULL_BYTES
        elif headers.get("Status") == "408":  # the pull has run its course
            self._pull_at = self._heard_at = now
            self.behind = 0
        elif "Bytes" in headers.get("Description", ""):
            self._pull_at = self._heard_at = now
            if self._awaited == _PULL_MESSAGES:  # the next message alone is larger than the pull
                self._pull_bytes *= 2
        else:
            self._pull_at = now + _RETRY_SECONDS
        self._wake.set()

    async def _take_live(self, message: Msg) -> None:
        """The server stores nothing at QoS 0, so those samples are taken as they pass."""
        if (message.headers or {}).get("Nmqtt-Pub", "0").startswith("0"):
            self._arrived.append(message)
            self._wake.set()


def _numbers(reply: str) -> tuple[int, int, int]:
    """A delivery's place in the stream, its number, and how many messages wait behind it."""
    # `Msg.metadata` has the same, at several times the cost. The longer form of the subject puts
    # a domain and an account first.
    tokens = reply.split(".")
    place, delivery, _, behind = tokens[5:9] if len(tokens) == 9 else tokens[7:11]
    return int(place), int(delivery), int(behind)
