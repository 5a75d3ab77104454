"""Publishes live samples, and keeps the newest of them while the broker is away."""

import asyncio
import logging
from collections import deque
from collections.abc import Mapping
from typing import Any

import aiomqtt
from paho.mqtt.reasoncodes import ReasonCode

from monitor.errors import brief
from monitor.io.json_text import encode
from monitor.io.throttled_log import ThrottledLog
from monitor.service.broker import Broker
from monitor.service.connection import Connection

log = logging.getLogger("profust")

_GOODBYE_SECONDS = 2.0
_LARGEST_BATCH = 500


class Forwarder:
    def __init__(self, broker: Broker, prefix: str, capacity: int = 20_000) -> None:
        self._broker, self._prefix = broker, prefix
        self._waiting: deque[tuple[str, Mapping[str, Any]]] = deque(maxlen=capacity)
        self._unacknowledged: dict[str, list[Mapping[str, Any]]] = {}
        self._wake, self._drained = asyncio.Event(), asyncio.Event()
        self._log = ThrottledLog(burst=2, interval=30.0)
        # In MQTT 3.1.1 a broker acknowledges even what its ACL makes it throw away (3.3.5).
        self._connection = Connection([broker], prefer_mqtt_5=True)
        self._refused_topics: set[str] = set()
        self.published = self.dropped = self.refused = 0

    def put(self, vehicle: str, sample: Mapping[str, Any]) -> None:
        if len(self._waiting) == self._waiting.maxlen:
            self.dropped += 1
            self._log.warning("the broker is not keeping up: dropping the oldest samples")
        self._waiting.append((vehicle, sample))
        self._drained.clear()
        self._wake.set()

    async def run(self) -> None:
        """Until it is cancelled. Raises `BrokerError` if the first login cannot ever work."""
        await self._connection.keep(self._publish)

    async def drain(self) -> None:
        """Give what is waiting a moment to go out."""
        if self._connection.is_up:
            drained = asyncio.ensure_future(self._drained.wait())
            await asyncio.wait([drained], timeout=_GOODBYE_SECONDS)
            drained.cancel()

    async def _publish(self, client: aiomqtt.Client) -> None:
        log.info("publishing to %s/+/samples on %s", self._prefix, self._broker)
        if not self._connection.is_mqtt_5:
            log.info("this broker has no MQTT 5, so it cannot tell us if it refuses a topic")
        batches, answers = self._unacknowledged, _latest_answer(client)
        while True:
            for vehicle, batch in list(batches.items()):
                payload = encode(batch if len(batch) > 1 else batch[0])
                await client.publish(topic := f"{self._prefix}/{vehicle}/samples", payload, qos=1)
                self._count(topic, len(batches.pop(vehicle)), answers.pop())
            if not self._waiting:
                self._drained.set()
                self._wake.clear()
                await self._wake.wait()
            for _ in range(min(len(self._waiting), _LARGEST_BATCH)):
                vehicle, sample = self._waiting.popleft()
                batches.setdefault(vehicle, []).append(sample)

    def _count(self, topic: str, samples: int, answer: ReasonCode) -> None:
        if not answer.is_failure:
            self.published += samples
            return
        self.refused += samples
        # Each topic is named once, and then again now and then.
        say = self._log.warning if topic in self._refused_topics else log.error
        self._refused_topics.add(topic)
        user = f"the user {brief(self._broker.username)}" if self._broker.username else "us"
        say(f"the broker refuses {topic} from {user} ({answer}): that vehicle is not monitored")


def _latest_answer(client: aiomqtt.Client) -> deque[ReasonCode]:
    """Keeps the reason code of the last PUBACK, which aiomqtt throws away."""
    answers: deque[ReasonCode] = deque(maxlen=1)

    def on_publish(paho: Any, data: Any, number: int, reason: ReasonCode, more: Any) -> None:
        answers.append(reason)
        client._on_publish(paho, data, number, reason, more)

    client._client.on_publish = on_publish
    return answers
