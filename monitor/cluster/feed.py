"""One partition's samples, in order, from a given position in the stream."""

import asyncio
import json
import time
from contextlib import suppress

from nats.aio.msg import Msg
from nats.aio.subscription import Subscription
from nats.errors import Error as NatsError

from monitor.cluster.requirements import STREAM, STREAM_SUBJECTS
from monitor.cluster.store import Store

_PULL_MESSAGES = 1000
_PULL_BYTES = 4 << 20
_PULL_TIMEOUT = 1.5  # s before an unanswered pull request is repeated
_RETRY_DELAY = 0.2  # s
_REPLY_TIMEOUT = 15.0  # s; longer than any leader election


class BrokenFeedError(NatsError):
    def __str__(self) -> str:
        return str(self.args[0])


class Feed:
    """Each owner resets the partition's consumer to its checkpoint, and checks delivery numbers.

    A gap in them shows that a message was lost, or was taken by an earlier owner that resumed.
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
        self._pull_at = self._last_reply_at = 0.0
        self._unacknowledged: str | None = None
        self._pull_bytes = _PULL_BYTES
        self.position = position
        self.pending = 0  # messages that the server has yet to hand over

    async def open(self) -> None:
        self._delivered = await self._store.reset_consumer(self._partition, self.position)
        self._last_reply_at = time.monotonic()
        self._subscriptions.append(await self._nats.subscribe(self._inbox, cb=self._take_stored))
        self._subscriptions.append(await self._nats.subscribe(self._subjects, cb=self._take_live))

    async def close(self) -> None:
        for subscription in self._subscriptions:
            with suppress(NatsError):
                await subscription.unsubscribe()

    async def read(self, timeout: float) -> dict[str, list[bytes]]:
        """Each vehicle's new messages. Raises `BrokenFeedError` rather than skip any."""
        if (now := time.monotonic()) >= self._pull_at:
            self._awaited, self._pull_at = _PULL_MESSAGES, now + _PULL_TIMEOUT
            request = {"batch": _PULL_MESSAGES, "max_bytes": self._pull_bytes, "expires": 10**9}
            pull = f"$JS.API.CONSUMER.MSG.NEXT.{self._consumer}"
            await self._nats.publish(pull, json.dumps(request).encode(), reply=self._inbox)
        if not self._arrived:
            self._wake.clear()
            timer = asyncio.get_running_loop().call_later(timeout, self._wake.set)
            await self._wake.wait()
            timer.cancel()
        if time.monotonic() - self._last_reply_at > _REPLY_TIMEOUT:
            raise BrokenFeedError("its consumer does not answer")
        return self._group_by_vehicle()

    async def acknowledge(self) -> None:
        """Acknowledge all that has been read."""
        if self._unacknowledged:
            await self._nats.publish(self._unacknowledged, b"+ACK")
            self._unacknowledged = None

    def _group_by_vehicle(self) -> dict[str, list[bytes]]:
        """The position advances only on success, so it never covers an unprocessed message."""
        arrived, self._arrived = self._arrived, []
        by_vehicle: dict[str, list[bytes]] = {}
        position, unacknowledged, pending_counts = self.position, self._unacknowledged, []
        for message in arrived:
            if message.subject.startswith(STREAM_SUBJECTS):
                sequence, delivery, pending = _parse_reply_subject(message.reply)
                pending_counts.append(pending)
                self._delivered += 1
                if delivery != self._delivered:
                    raise BrokenFeedError("a delivery went missing")
                if sequence <= position:
                    continue
                position, unacknowledged = sequence, message.reply
            vehicle = message.subject.rpartition(".")[2].replace("//", ".")
            by_vehicle.setdefault(vehicle, []).append(message.data)
        self.position, self._unacknowledged = position, unacknowledged
        if pending_counts:
            self.pending = pending_counts[-1] if all(pending_counts) else 0
        return by_vehicle

    async def _take_stored(self, message: Msg) -> None:
        now, headers = time.monotonic(), message.headers or {}
        if message.reply:
            self._arrived.append(message)
            self._awaited, self._last_reply_at = self._awaited - 1, now
            self._pull_at = self._pull_at if self._awaited > 0 else now
            self._pull_bytes = _PULL_BYTES
        elif headers.get("Status") == "408":  # the pull has expired
            self._pull_at = self._last_reply_at = now
            self.pending = 0
        elif "Bytes" in headers.get("Description", ""):
            self._pull_at = self._last_reply_at = now
            if self._awaited == _PULL_MESSAGES:  # the next message alone is larger than the pull
                self._pull_bytes *= 2
        else:
            self._pull_at = now + _RETRY_DELAY
        self._wake.set()

    async def _take_live(self, message: Msg) -> None:
        """The server stores nothing at QoS 0, so those samples are taken as they pass."""
        if (message.headers or {}).get("Nmqtt-Pub", "0").startswith("0"):
            self._arrived.append(message)
            self._wake.set()


def _parse_reply_subject(reply: str) -> tuple[int, int, int]:
    """A message's stream sequence, its delivery number, and how many more are pending."""
    # `Msg.metadata` has the same, at several times the cost. The longer form of the subject puts
    # a domain and an account first.
    tokens = reply.split(".")
    sequence, delivery, _, pending = tokens[5:9] if len(tokens) == 9 else tokens[7:11]
    return int(sequence), int(delivery), int(pending)
