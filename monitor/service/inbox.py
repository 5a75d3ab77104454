"""Messages waiting to be processed: a queue for each vehicle, served round-robin."""

from collections import OrderedDict, deque

# Python's memory for each queued message. It is counted so that empty messages are bounded too.
_OVERHEAD_BYTES = 256
_BATCH_BYTES = 1 << 16  # taken from one vehicle before the next is served


class Inbox:
    def __init__(self, capacity_bytes: int = 16 << 20) -> None:
        self._capacity = self._free = capacity_bytes
        self._queues: OrderedDict[str, deque[bytes]] = OrderedDict()
        self._queued_bytes: dict[str, int] = {}

    def __len__(self) -> int:
        """How many vehicles are waiting."""
        return len(self._queues)

    def __contains__(self, vehicle: object) -> bool:
        return vehicle in self._queues

    def put(self, vehicle: str, payload: bytes) -> list[bytes] | None:
        """Queue a message, and return those that had to be dropped for it."""
        size = len(payload) + _OVERHEAD_BYTES
        if vehicle in self._queues:
            self._queues[vehicle].append(payload)
            self._queued_bytes[vehicle] += size
        else:
            self._queues[vehicle], self._queued_bytes[vehicle] = deque((payload,)), size
        self._free -= size
        return self._drop_oldest() if self._free < 0 else None

    def take(self) -> tuple[str, list[bytes]]:
        """A batch of messages from the vehicle that has waited longest."""
        vehicle = next(iter(self._queues))
        self._queues.move_to_end(vehicle)
        return vehicle, self._remove(vehicle, _BATCH_BYTES)

    def _drop_oldest(self) -> list[bytes]:
        """Free a tenth of the capacity, by cutting each queue to its max-min fair share.

        The oldest messages go, so health stays current. A vehicle that floods loses only its own.
        """
        by_size = sorted(self._queued_bytes.items(), key=lambda item: item[1])
        room, dropped = 0.9 * self._capacity, []
        for place, (vehicle, queued) in enumerate(by_size):
            share = room / (len(by_size) - place)
            if queued > share:
                dropped += self._remove(vehicle, queued - share)
            room -= self._queued_bytes.get(vehicle, 0)
        return dropped

    def _remove(self, vehicle: str, enough_bytes: float) -> list[bytes]:
        queue, queued = self._queues[vehicle], self._queued_bytes[vehicle]
        if queued <= enough_bytes:
            del self._queues[vehicle], self._queued_bytes[vehicle]
            self._free += queued
            return list(queue)
        removed, size = [], 0
        while size < enough_bytes:
            removed.append(queue.popleft())
            size += len(removed[-1]) + _OVERHEAD_BYTES
        self._free += size
        self._queued_bytes[vehicle] -= size
        if not queue:
            del self._queues[vehicle], self._queued_bytes[vehicle]
        return removed
