"""Messages waiting to be processed: bounded in bytes, and fair between vehicles."""

from collections import OrderedDict, deque

MAX_MESSAGE_BYTES = 1 << 20

# What Python spends on keeping a message, so that a flood of empty ones is bounded too.
_OVERHEAD_BYTES = 256
_TURN_BYTES = 1 << 16


class Inbox:
    def __init__(self, capacity_bytes: int = 16 << 20) -> None:
        self._free = capacity_bytes
        self._queues: OrderedDict[str, deque[bytes]] = OrderedDict()
        self._held: dict[str, int] = {}

    def __bool__(self) -> bool:
        return bool(self._queues)

    def __contains__(self, vehicle: object) -> bool:
        return vehicle in self._queues

    def put(self, vehicle: str, payload: bytes) -> int:
        """Queue a message, and return how many had to be dropped for it.

        The oldest of whoever holds the most go, so that health stays current and a vehicle that
        floods harms only itself.
        """
        self._queues.setdefault(vehicle, deque()).append(payload)
        self._held[vehicle] = self._held.get(vehicle, 0) + len(payload) + _OVERHEAD_BYTES
        self._free -= len(payload) + _OVERHEAD_BYTES
        dropped = 0
        while self._free < 0:
            greediest = max(self._held, key=self._held.__getitem__)
            # A tenth at once, so that the search is not repeated for every message.
            dropped += len(self._remove(greediest, self._held[greediest] // 10))
        return dropped

    def take(self) -> tuple[str, list[bytes]]:
        """One turn's messages from the vehicle that has waited longest."""
        vehicle = next(iter(self._queues))
        self._queues.move_to_end(vehicle)
        return vehicle, self._remove(vehicle, _TURN_BYTES)

    def _remove(self, vehicle: str, enough_bytes: int) -> list[bytes]:
        queue, removed, size = self._queues[vehicle], [], 0
        while queue and size < enough_bytes:
            removed.append(queue.popleft())
            size += len(removed[-1]) + _OVERHEAD_BYTES
        self._free += size
        self._held[vehicle] -= size
        if not queue:
            del self._queues[vehicle], self._held[vehicle]
        return removed
