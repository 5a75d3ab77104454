"""Measures how fast a vehicle sends each kind of message, over a link that loses some."""

import math
from collections import defaultdict, deque

from monitor.autopilots.mavlink.vehicle import Message

# Every vehicle sends a heartbeat each second, so a longer silence is a gap in the link.
LONGEST_PAUSE = 1.5  # s
_HISTORY_LENGTH = 4096  # arrival times of each kind of message


class Rates:
    def __init__(self) -> None:
        self.received_at = self.steady_from = -math.inf
        self._sequence = 0
        self._times: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_HISTORY_LENGTH))
        self._losses: deque[tuple[float, int]] = deque(maxlen=_HISTORY_LENGTH)  # when, and how many

    def observe(self, message: Message, now: float) -> None:
        if now - self.received_at > LONGEST_PAUSE:
            self.steady_from = now
        elif (step := (message.get_seq() - self._sequence) % 256) > 1:
            self._losses.append((now, step - 1))
        self.received_at, self._sequence = now, message.get_seq()
        self._times[message.get_type()].append(now)

    def count(self, kind: str, since: float) -> int:
        times = self._times.get(kind, ())
        return next((n for n, t in enumerate(reversed(times)) if t <= since), len(times))

    def upper_bound(self, kind: str | None, seconds: float) -> float:
        """In Hz, of the fastest kind if none is named. Infinite if the time holds a gap."""
        if (since := self.received_at - seconds) < self.steady_from:
            return math.inf
        counts = {each: self.count(each, since) for each in self._times if each != "PARAM_VALUE"}
        received = max(sum(counts.values()), 1)
        sent = received + sum(lost for t, lost in self._losses if t > since)
        count = counts.get(kind, 0) if kind else max(counts.values(), default=0)
        return (count + (sent > received)) * sent / received / seconds
