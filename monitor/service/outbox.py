"""Retained messages, each of which waits until the broker has acknowledged it."""

import asyncio
import math
from collections import deque

import aiomqtt

_AT_ONCE = 16  # under the 20 that clients and brokers allow in flight


class Outbox:
    def __init__(self, capacity: int) -> None:
        self.waiting: deque[tuple[str, str, bytes]] = deque(maxlen=capacity)
        self._sent: list[tuple[str, str, bytes]] = []
        self._filled = asyncio.Event()

    def __bool__(self) -> bool:
        return bool(self.waiting or self._sent)

    def put(self, vehicle: str, kind: str, payload: bytes) -> None:
        """An empty payload clears the topic."""
        self.waiting.append((vehicle, kind, payload))
        self._filled.set()

    def topics(self) -> set[tuple[str, str]]:
        return {(vehicle, kind) for vehicle, kind, _ in (*self._sent, *self.waiting)}

    async def keep_sending(self, client: aiomqtt.Client, prefix: str) -> None:
        while True:
            await self.flush(client, prefix)
            self._filled.clear()
            await self._filled.wait()

    async def flush(self, client: aiomqtt.Client, prefix: str) -> None:
        """It waits without limit, so cancel it if the connection is lost."""
        while self:
            if not self._sent:
                count = min(len(self.waiting), _AT_ONCE)
                self._sent = [self.waiting.popleft() for _ in range(count)]
            sendings = (
                client.publish(f"{prefix}/{vehicle}/{kind}", payload, 1, True, timeout=math.inf)
                for vehicle, kind, payload in self._sent
            )
            for outcome in await asyncio.gather(*sendings, return_exceptions=True):
                if outcome:
                    raise outcome
            self._sent = []
