"""Logging at a limited rate."""

import logging
import time
from collections.abc import Callable

log = logging.getLogger("profust")


class ThrottledLog:
    """Lets a burst of warnings through, then one every few seconds with the number left out."""

    def __init__(
        self, burst: int = 5, interval: float = 5.0, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._burst, self._interval, self._clock = burst, interval, clock
        self._allowance, self._checked_at = float(burst), clock()
        self._left_out = 0

    def warning(self, text: str) -> None:
        now = self._clock()
        earned = (now - self._checked_at) / self._interval
        self._allowance, self._checked_at = min(self._allowance + earned, self._burst), now
        if self._allowance < 1:
            self._left_out += 1
            return
        self._allowance -= 1
        log.warning("%s%s", text, f" ({self._left_out} more not shown)" if self._left_out else "")
        self._left_out = 0
