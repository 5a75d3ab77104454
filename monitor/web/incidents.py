"""A vehicle's recent incidents, put together from their events."""

from collections import deque
from dataclasses import dataclass, field
from typing import Any

from monitor.checks.faults.kind import KIND as FAULT_KIND
from monitor.checks.incidents import STATUSES
from monitor.core.causes import findings_of
from monitor.core.records import Record
from monitor.io.incident_event import Event
from monitor.io.utc import format_utc

_MOST_INCIDENTS = _MOST_EVENTS = 50
# The monitor closes an incident after 10 s of records without its finding. After three times as
# long, that event must have been lost.
_CLOSING_OVERDUE = 30.0  # s


@dataclass(slots=True)
class _Incident:
    worst: Event  # the latest event of its worst status
    since: float | None
    opened_at: float | None = None  # this and `closed_at` are Unix times
    closed_at: float | None = None
    is_closed: bool = False
    clear_for: float = 0.0  # s of records without its finding
    is_superseded: bool = False  # by a later one, since a kind has at most one open
    black_box: str | None = None
    taken: deque[tuple[str, float]] = field(default_factory=lambda: deque(maxlen=_MOST_EVENTS))

    @property
    def is_open(self) -> bool:
        return not (self.is_closed or self.is_superseded or self.clear_for > _CLOSING_OVERDUE)

    def take(self, event: Event) -> bool:
        """False for an event that it has had before."""
        self.black_box = event.black_box or self.black_box
        if (event.event, event.t) in self.taken:
            return False
        self.taken.append((event.event, event.t))
        self.clear_for, at = 0.0, event.unix_time
        if STATUSES.index(event.status) >= STATUSES.index(self.worst.status):
            self.worst = event
        if event.event == "opened":
            self.opened_at = at
        elif self.opened_at is None and at and event.since is not None and event.since <= event.t:
            self.opened_at = at - (event.t - event.since)
        if event.event == "closed":
            self.is_closed, self.closed_at = True, at
        return True

    def describe(self) -> dict[str, Any]:
        keys = ("id", "kind", "status", "text", "rotor", "effectiveness")
        described = {key: getattr(self.worst, key) for key in keys} | {
            "open": self.is_open,
            "since": self.since,
            "opened_utc": _utc_text(self.opened_at),
            "closed_utc": _utc_text(self.closed_at),
            "closing_lost": not (self.is_open or self.is_closed) or None,
            "black_box": self.black_box,
        }
        return {key: value for key, value in described.items() if value is not None}


def _utc_text(unix_time: float | None) -> str | None:
    return format_utc(unix_time) if unix_time is not None and 0 <= unix_time < 1e11 else None


class RecentIncidents:
    def __init__(self) -> None:
        self._by_id: dict[str, _Incident] = {}  # in the order of their last events
        self._unclosed: list[_Incident] = []  # those that are open, or whose closing is overdue
        self.events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        self.latest_at: float | None = None  # the Unix time of the latest event

    def take(self, event: Event) -> None:
        if not (incident := self._by_id.get(event.id)):
            incident = _Incident(event, event.since)
            for other in self._unclosed:
                other.is_superseded = other.worst.kind == event.kind and event.event != "closed"
        if not incident.take(event):
            return
        self._by_id.pop(event.id, None)
        self._by_id[event.id] = incident
        self.events.append(event)
        if (at := event.unix_time) is not None:
            self.latest_at = max(at, self.latest_at or at)
        if len(self._by_id) > _MOST_INCIDENTS:  # the oldest goes, and a closed one if there is any
            del self._by_id[min(self._by_id, key=lambda each: self._by_id[each].is_open)]
        self._unclosed = [
            each for each in self._by_id.values() if not (each.is_closed or each.is_superseded)
        ]

    def follow(self, record: Record, step: float) -> None:
        """Ends an incident whose closing was lost. `step` is the seconds that the record covers.

        Its finding opens it again, since an event may overtake the clear records that preceded it.
        """
        if not self._unclosed or record["status"] == "stale":
            return
        findings = findings_of(record)
        is_data_missing = any(status == "stale" for status, _ in findings.values())
        for incident in self._unclosed:
            if incident.worst.kind in findings:
                incident.clear_for = 0.0
            elif not is_data_missing:
                incident.clear_for += step

    def drop_events_before(self, unix_time: float) -> None:
        kept = [each for each in self.events if (each.unix_time or 0.0) >= unix_time]
        self.events = deque(kept, _MOST_EVENTS)

    def describe_open(self) -> list[dict[str, Any]]:
        """The worst first, and of those a named fault, and then the earliest."""
        still_open = (each for each in self._unclosed if each.is_open)
        worst_first = sorted(
            still_open,
            key=lambda each: (
                -STATUSES.index(each.worst.status),
                each.worst.kind != FAULT_KIND.name,
            ),
        )
        return [each.describe() for each in worst_first]

    def describe(self) -> list[dict[str, Any]]:
        """Those that are open, and then the others from the latest back."""
        ended = (each for each in reversed(self._by_id.values()) if not each.is_open)
        return [*self.describe_open(), *(each.describe() for each in ended)]
