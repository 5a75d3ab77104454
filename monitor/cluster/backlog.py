"""Decides from a partition's consumer lag whether it is behind, and whether it can catch up."""

_LAG_TIMEOUT = 2.0  # s; as long as a silent vehicle stays `ok` by default
# After a leader election the backlog grows while vehicles resend, so this must be longer than that.
_RATE_WINDOW = 15.0  # s over which the drain rate is measured
_MAX_CATCH_UP = 60.0  # s; a backlog that would take longer to drain is skipped


class Backlog:
    def __init__(self) -> None:
        self._since: float | None = None
        self._window_start, self._messages_at_start = 0.0, 0
        self.is_lagging = self.should_skip = False

    def update(self, messages: int, now: float) -> None:
        """`messages` is the number that still wait on the server."""
        if not messages:
            self._since, self.is_lagging, self.should_skip = None, False, False
            return
        if self._since is None:
            self._since = self._window_start = now
            self._messages_at_start = messages
        self.is_lagging = now - self._since > _LAG_TIMEOUT
        if now - self._window_start >= _RATE_WINDOW:
            drain_rate = (self._messages_at_start - messages) / (now - self._window_start)
            self.should_skip = messages > drain_rate * _MAX_CATCH_UP
            self._window_start, self._messages_at_start = now, messages
