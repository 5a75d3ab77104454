"""Publishes samples as a vehicle would, each at its own time."""

import asyncio
from collections.abc import Iterable, Mapping

import aiomqtt

from monitor.errors import BrokerError
from monitor.io.json_text import encode
from monitor.service.broker import Broker


async def publish_samples(
    broker: Broker, topic: str, samples: Iterable[Mapping[str, float]], speed: float = 1.0
) -> None:
    """Send at `speed` times real time, or with 0 as fast as the broker acknowledges."""
    clock = asyncio.get_running_loop().time
    try:
        async with broker.client() as client:
            began = clock()
            for sample in samples:
                await asyncio.sleep(began + sample["t"] / speed - clock() if speed else 0)
                await client.publish(topic, encode(sample), qos=1)
    except aiomqtt.MqttError as error:
        raise BrokerError(f"cannot publish to {broker}: {error}") from None
