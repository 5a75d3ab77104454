"""Judges whether a partition is behind, and whether it will ever catch up."""

_TRAILING_SECONDS = 2.0  # as long as a silent vehicle stays `ok` by default
# Longer than vehicles take to send again what an election held up, while a backlog must grow.
_JUDGED_SECONDS = 15.0
_HOPE_SECONDS = 60.0


class Backlog:
    def __init__(self) -> None:
        self._since: float | None = None
        self._marked_at, self._marked = 0.0, 0
        self.is_trailing = self.is_hopeless = False

    def note(self, messages: int, now: float) -> None:
        """Take the number that still wait on the server."""
        if not messages:
            self._since, self.is_trailing, self.is_hopeless = None, False, False
            return
        if self._since is None:
            self._since = self._marked_at = now
            self._marked = messages
        self.is_trailing = now - self._since > _TRAILING_SECONDS
        if now - self._marked_at >= _JUDGED_SECONDS:
            cleared_a_second = (self._marked - messages) / (now - self._marked_at)
            self.is_hopeless = messages > cleared_a_second * _HOPE_SECONDS
            self._marked_at, self._marked = now, messages
