"""Logging at a limited rate."""

import logging
import time
from collections.abc import Callable

log = logging.getLogger("profust")


class ThrottledLog:
    """A token bucket: `burst` warnings at once, then one every `interval` seconds.

    A warning that is logged says how many were suppressed before it.
    """

    def __init__(
        self, burst: int = 5, interval: float = 5.0, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._burst, self._interval, self._clock = burst, interval, clock
        self._tokens, self._refilled_at = float(burst), clock()
        self._suppressed = 0

    def warning(self, text: str) -> None:
        now = self._clock()
        refill = (now - self._refilled_at) / self._interval
        self._tokens, self._refilled_at = min(self._tokens + refill, self._burst), now
        if self._tokens < 1:
            self._suppressed += 1
            return
        self._tokens -= 1
        log.warning(
            "%s%s", text, f" ({self._suppressed} more not shown)" if self._suppressed else ""
        )
        self._suppressed = 0
