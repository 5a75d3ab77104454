"""Keeps a fleet of monitors connected to a broker."""

import asyncio
import logging
import random
import secrets
import time
from collections.abc import Callable
from contextlib import suppress

import aiomqtt

from monitor.config.load import Config
from monitor.errors import BrokerError, InputError, brief
from monitor.jsontext import encode
from monitor.service.broker import Broker, is_misconfigured
from monitor.service.fleet import Fleet
from monitor.service.inbox import MAX_MESSAGE_BYTES, Inbox
from monitor.service.recorder import Recorder
from monitor.service.throttle import ThrottledLog
from monitor.vehicles import check_id

log = logging.getLogger("profust")

_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 0.2, 3.0
_SWEEP_SECONDS = 0.1
_GOODBYE_SECONDS = 3.0
_REPORTED_COUNTS = ("processed", "duplicate", "late", "rejected", "dropped")


class Service:
    def __init__(
        self, config: Config, broker: Broker, monitor_id: str, recorder: Recorder | None = None
    ) -> None:
        self._broker = broker
        self._prefix = config.settings.service.prefix
        self._presence_topic = f"{self._prefix}/_monitors/{check_id(monitor_id, 'monitor')}"
        # Unique, or two instances would evict each other. Kept across reconnections, so that the
        # broker ends a half-open session, and sends its will, before we say that we are online.
        self._client_id = f"profust{secrets.token_hex(8)}"
        self.fleet = Fleet(config, recorder)
        self._reliability = config.reliability
        self._inbox = Inbox()
        self._log = ThrottledLog(burst=2, interval=30.0)
        self._wake = asyncio.Event()
        self._connected = self._stopping = False
        self.online = asyncio.Event()  # set once it has been

    async def run(self, stop: asyncio.Event) -> None:
        """Serve until `stop` is set. Raises `BrokerError` if the first login cannot ever work."""
        serving = asyncio.create_task(self._keep_connected())
        stopped = asyncio.create_task(stop.wait())
        try:
            await asyncio.wait([serving, stopped], return_when=asyncio.FIRST_COMPLETED)
            self._stopping = True
            self._wake.set()
            if self._connected:
                await asyncio.wait([serving], timeout=_GOODBYE_SECONDS)
        finally:
            stopped.cancel()
            serving.cancel()
            with suppress(asyncio.CancelledError):
                await serving
        counts = ", ".join(f"{self.fleet.counts[name]} {name}" for name in _REPORTED_COUNTS)
        log.info("stopped: %s", counts)

    async def _keep_connected(self) -> None:
        delay = _FIRST_RETRY_SECONDS
        while not self._stopping:
            began = time.monotonic()
            try:
                async with self._new_client() as client:
                    await self._serve(client)
            except aiomqtt.MqttError as error:
                if not self.online.is_set() and is_misconfigured(error):
                    raise BrokerError(f"cannot log in to {self._broker}: {error}") from None
                if self._connected:
                    log.warning("lost the connection to %s; reconnecting", self._broker)
                else:
                    self._log.warning(f"cannot reach {self._broker}: {error}; still trying")
                if self._connected and time.monotonic() - began > _LONGEST_RETRY_SECONDS:
                    delay = _FIRST_RETRY_SECONDS
                self._connected = False
                await asyncio.sleep(delay * random.uniform(0.5, 1.0))
                delay = min(2 * delay, _LONGEST_RETRY_SECONDS)

    def _new_client(self) -> aiomqtt.Client:
        return self._broker.client(
            identifier=self._client_id,
            will=aiomqtt.Will(self._presence_topic, encode({"online": False}), qos=1, retain=True),
            queue_type=_passing_to(self._accept),
        )

    async def _serve(self, client: aiomqtt.Client) -> None:
        samples = f"{self._prefix}/+/samples"
        granted = await client.subscribe([(samples, 1), (f"{self._prefix}/+/status", 0)])
        if getattr(granted[0], "is_failure", False):
            raise BrokerError(f"{self._broker} does not let this user subscribe to {samples}")
        await client.publish(self._presence_topic, encode({"online": True}), qos=1, retain=True)
        log.info("monitoring %s on %s", samples, self._broker)
        self._connected = True
        self.online.set()
        self.fleet.mark_silent(time.monotonic())
        self.fleet.repeat_statuses()

        # No message reaches this iterator; it is how aiomqtt tells that the connection is lost.
        lost = asyncio.ensure_future(anext(client.messages))
        lost.add_done_callback(lambda _: self._wake.set())
        try:
            await self._work(client, lost)
        finally:
            lost.cancel()
            await asyncio.gather(lost, return_exceptions=True)

        # A clean exit sends no will, and must leave no vehicle `ok` with nobody watching.
        self.fleet.mark_unwatched()
        await client.publish(self._presence_topic, encode({"online": False}), qos=1, retain=True)
        await self._publish_statuses(client)

    async def _work(self, client: aiomqtt.Client, lost: asyncio.Future[aiomqtt.Message]) -> None:
        swept_at = time.monotonic()
        while not self._stopping:
            if lost.done():
                lost.result()
            await self._publish_statuses(client)
            await self._publish_reliability(client)
            if not self._inbox:
                self._wake.clear()
                alarm = asyncio.get_running_loop().call_later(_SWEEP_SECONDS, self._wake.set)
                await self._wake.wait()
                alarm.cancel()
            if self._inbox:
                await self._process_turn(client)
            if (now := time.monotonic()) - swept_at >= _SWEEP_SECONDS:
                self.fleet.mark_silent(now, waiting=self._inbox)
                swept_at = now
        deadline = time.monotonic() + _GOODBYE_SECONDS / 3
        while self._inbox and time.monotonic() < deadline:
            await self._process_turn(client)

    async def _process_turn(self, client: aiomqtt.Client) -> None:
        vehicle, payloads = self._inbox.take()
        records = self.fleet.receive(vehicle, payloads, time.monotonic())
        for record in records:
            await client.publish(f"{self._prefix}/{vehicle}/health", encode(record))
        if not records:
            await asyncio.sleep(0)

    async def _publish_statuses(self, client: aiomqtt.Client) -> None:
        changes = self.fleet.status_changes
        while changes:  # each stays queued until the broker has it
            vehicle, status = changes[0]
            topic = f"{self._prefix}/{vehicle}/status"
            await client.publish(topic, encode(status), qos=1, retain=True)
            changes.popleft()

    async def _publish_reliability(self, client: aiomqtt.Client) -> None:
        while self._reliability and self.fleet.newcomers:  # a reconnection queues them all again
            topic = f"{self._prefix}/{self.fleet.newcomers.pop()}/reliability"
            await client.publish(topic, self._reliability.payload, qos=1, retain=True)

    def _accept(self, message: aiomqtt.Message) -> None:
        vehicle, _, kind = message.topic.value.removeprefix(f"{self._prefix}/").partition("/")
        try:
            check_id(vehicle)
        except InputError as error:
            if kind == "samples":
                self.fleet.reject(brief(vehicle), str(error))
            return
        if kind == "status":
            if message.retain and b'"stale"' not in message.payload:
                self.fleet.inherit(vehicle, time.monotonic())
        elif message.retain:
            self.fleet.reject(vehicle, "a retained sample may be of any age")
        elif len(message.payload) > MAX_MESSAGE_BYTES:
            self.fleet.reject(vehicle, f"the message is over {MAX_MESSAGE_BYTES >> 20} MiB")
        else:
            if dropped := self._inbox.put(vehicle, message.payload):
                self.fleet.counts["dropped"] += dropped
                self._log.warning("overloaded: dropping the oldest messages")
            self._wake.set()


def _passing_to(accept: Callable[[aiomqtt.Message], None]) -> type[asyncio.Queue[aiomqtt.Message]]:
    """A stand-in for aiomqtt's queue, which is unbounded or else drops the newest messages."""

    class PassThrough(asyncio.Queue[aiomqtt.Message]):
        def put_nowait(self, item: aiomqtt.Message) -> None:
            accept(item)

    return PassThrough
