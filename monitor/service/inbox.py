"""Messages waiting to be processed: bounded in bytes, and fair between vehicles."""

from collections import OrderedDict, deque

# What Python spends on keeping a message, so that a flood of empty ones is bounded too.
_OVERHEAD_BYTES = 256
_TURN_BYTES = 1 << 16


class Inbox:
    def __init__(self, capacity_bytes: int = 16 << 20) -> None:
        self._capacity = self._free = capacity_bytes
        self._queues: OrderedDict[str, deque[bytes]] = OrderedDict()
        self._held: dict[str, int] = {}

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
            self._held[vehicle] += size
        else:
            self._queues[vehicle], self._held[vehicle] = deque((payload,)), size
        self._free -= size
        return self._shed() if self._free < 0 else None

    def take(self) -> tuple[str, list[bytes]]:
        """One turn's messages from the vehicle that has waited longest."""
        vehicle = next(iter(self._queues))
        self._queues.move_to_end(vehicle)
        return vehicle, self._remove(vehicle, _TURN_BYTES)

    def _shed(self) -> list[bytes]:
        """Free a tenth, by cutting the oldest off every queue that is longer than a fair share.

        So health stays current, and a vehicle that floods harms only itself.
        """
        by_size = sorted(self._held.items(), key=lambda item: item[1])
        room, dropped = 0.9 * self._capacity, []
        for place, (vehicle, held) in enumerate(by_size):
            share = room / (len(by_size) - place)
            if held > share:
                dropped += self._remove(vehicle, held - share)
            room -= self._held.get(vehicle, 0)
        return dropped

    def _remove(self, vehicle: str, enough_bytes: float) -> list[bytes]:
        queue, held = self._queues[vehicle], self._held[vehicle]
        if held <= enough_bytes:
            del self._queues[vehicle], self._held[vehicle]
            self._free += held
            return list(queue)
        removed, size = [], 0
        while size < enough_bytes:
            removed.append(queue.popleft())
            size += len(removed[-1]) + _OVERHEAD_BYTES
        self._free += size
        self._held[vehicle] -= size
        if not queue:
            del self._queues[vehicle], self._held[vehicle]
        return removed
