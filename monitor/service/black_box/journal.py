"""The latest events of all incidents, as JSON Lines that outlast a restart."""

from collections import deque
from contextlib import suppress
from pathlib import Path

from monitor.checks.incidents import STATUSES, Event
from monitor.io.durable import append_durably, replace_durably
from monitor.io.json_text import decode_object, encode

_KEPT = 1000  # events; the file is cut back to these when it has twice as many
_TYPES = dict.fromkeys(("vehicle", "id", "event", "kind", "text"), (str,))
_NUMBERS = dict.fromkeys(("t", "since"), (int, float))


class Journal:
    def __init__(self, path: Path) -> None:
        """A line that a power cut has spoilt is passed over. Raises `OSError`."""
        self._path = path
        self.events: deque[Event] = deque(maxlen=_KEPT)
        text = path.read_bytes() if path.exists() else b""
        for line in text.splitlines():
            with suppress(ValueError):
                if _is_event(event := decode_object(line.strip(b"\0"))):
                    self.events.append(event)
        self._lines = text.count(b"\n")
        self._is_cut_off = text[-1:] not in (b"", b"\n")

    def append(self, events: list[Event]) -> None:
        """Raises `OSError`."""
        self.events += events
        self._lines += len(events)
        if self._lines > 2 * _KEPT or self._is_cut_off:
            replace_durably(self._path, b"".join(encode(each) + b"\n" for each in self.events))
            self._lines, self._is_cut_off = len(self.events), False
        else:
            self._is_cut_off = True  # unless the whole is written
            append_durably(self._path, b"".join(encode(each) + b"\n" for each in events))
            self._is_cut_off = False


def _is_event(event: Event) -> bool:
    has_keys = all(type(event.get(key)) in types for key, types in (_TYPES | _NUMBERS).items())
    return has_keys and event.get("status") in STATUSES
