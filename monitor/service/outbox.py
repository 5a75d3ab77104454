"""Messages that each wait until the broker has acknowledged them. All but flights are retained."""

import asyncio
import itertools
import math
from collections import deque
from collections.abc import Callable, Container
from contextlib import suppress

import aiomqtt

_AT_ONCE = 16  # under the 20 that clients and brokers allow in flight
_POLL_SECONDS = 0.02


class Outbox:
    """The offline results are large and can wait, so they go last, and only if there is room."""

    def __init__(self, capacity: int) -> None:
        self.waiting: deque[tuple[str, str, bytes]] = deque(maxlen=capacity)
        self._results: dict[str, bytes] = {}
        self._sent: list[tuple[str, str, bytes]] = []
        self._taken = self._delivered = 0  # counts of all that has ever been in `waiting`
        self._filled = asyncio.Event()

    def __bool__(self) -> bool:
        return bool(self.waiting or self._sent)

    def put(self, vehicle: str, kind: str, payload: bytes) -> None:
        """An empty payload clears the topic."""
        if kind == "reliability" and payload:
            self._results[vehicle] = payload
        else:
            if kind == "reliability":
                self._results.pop(vehicle, None)
            self.waiting.append((vehicle, kind, payload))
            self._taken += 1
        self._filled.set()

    def discard(self, vehicles: Container[str]) -> None:
        self._sent = [each for each in self._sent if each[0] not in vehicles]
        self._results = {name: each for name, each in self._results.items() if name not in vehicles}
        kept = (each for each in self.waiting if each[0] not in vehicles)
        self.waiting = deque(kept, self.waiting.maxlen)

    def topics(self) -> set[tuple[str, str]]:
        return {(vehicle, kind) for vehicle, kind, _ in (*self._sent, *self.waiting)}

    def flights(self, vehicles: Container[str]) -> list[tuple[str, bytes]]:
        """The summaries that the broker may not have yet."""
        unsent = (*self._sent, *self.waiting)
        return [
            (name, text) for name, kind, text in unsent if kind == "flights" and name in vehicles
        ]

    async def caught_up(self) -> None:
        """Returns once the broker has every status that is here now."""
        taken = self._taken
        while self and self._delivered < taken:
            await asyncio.sleep(_POLL_SECONDS)

    async def keep_sending(
        self, client: aiomqtt.Client, prefix: str, room: Callable[[], float] = lambda: math.inf
    ) -> None:
        """`room` gives the bytes that the link can spare now."""
        while True:
            await self.flush(client, prefix, room)
            self._filled.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(5 * _POLL_SECONDS if self._results else None):
                    await self._filled.wait()

    async def flush(self, client: aiomqtt.Client, prefix: str, room: Callable[[], float]) -> None:
        """It waits without limit, so cancel it if the connection is lost."""
        while lot := self._sent or self._next_statuses() or self._next_results(room()):
            self._sent, covered = lot, self._taken - len(self.waiting)
            sendings = (
                client.publish(
                    f"{prefix}/{vehicle}/{kind}", payload, 1, kind != "flights", timeout=math.inf
                )
                for vehicle, kind, payload in lot
            )
            for outcome in await asyncio.gather(*sendings, return_exceptions=True):
                if outcome:
                    raise outcome
            self._sent, self._delivered = [], covered

    def _next_statuses(self) -> list[tuple[str, str, bytes]]:
        return [self.waiting.popleft() for _ in range(min(len(self.waiting), _AT_ONCE))]

    def _next_results(self, room: float) -> list[tuple[str, str, bytes]]:
        """One at a time, so that a status can go between any two."""
        for vehicle, payload in itertools.islice(self._results.items(), 1):
            if len(payload) <= room:
                return [(vehicle, "reliability", self._results.pop(vehicle))]
        return []
