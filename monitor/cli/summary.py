"""The summary of a replay, gathered in constant memory."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from monitor.cli.style import status_text
from monitor.core.records import Record

_MOST_EVENTS = 30


@dataclass
class _Story:
    first_t: float
    last: Record = field(default_factory=dict)
    statuses: Counter[str] = field(default_factory=Counter)
    lowest: dict[str, tuple[float, float]] = field(default_factory=dict)
    events: list[Record] = field(default_factory=list)
    event_count: int = 0


class Summary:
    def __init__(self, variables: Sequence[str]) -> None:
        self._labels = {"ppr": "system"} | {f"ppr_{name}": name for name in variables}
        self._stories: dict[str, _Story] = {}

    def add(self, records: Iterable[Record]) -> None:
        for record in records:
            if record["vehicle"] not in self._stories:
                self._stories[record["vehicle"]] = _Story(record["t"])
            story = self._stories[record["vehicle"]]
            story.statuses[record["status"]] += 1
            if any(record.get(key) != story.last.get(key) for key in ("status", "cause")):
                story.event_count += 1
                if story.event_count <= _MOST_EVENTS:
                    story.events.append(record)
            story.last = record
            if record["status"] != "idle":
                for key in self._labels.keys() & record.keys():
                    reached = (record[key], record["t"])
                    story.lowest[key] = min(reached, story.lowest.get(key, reached))

    def show(self, console: Console) -> None:
        for vehicle, story in self._stories.items():
            for part in self._tell(vehicle, story):
                console.print(part)

    def _tell(self, vehicle: str, story: _Story) -> Iterator[RenderableType]:
        total = story.statuses.total()
        span = f": {total} records, {story.first_t:.1f} to {story.last['t']:.1f} s"
        yield Text.assemble((f"Vehicle {vehicle}", "bold"), span)
        yield Text(", ").join(
            Text.assemble(status_text(status), f" {count} ({count / total:.1%})")
            for status, count in story.statuses.most_common()
        )
        if story.lowest:
            lowest = _table("Lowest PPR", "", "at (s)")
            for key, label in self._labels.items():
                if key in story.lowest:
                    value, t = story.lowest[key]
                    lowest.add_row(Text(label), f"{value:.3f}", f"{t:.1f}")
            yield from ("", lowest)
        events = _table("From (s)", "Status", "Cause")
        for record in story.events:
            cause = Text(record.get("cause", ""))
            events.add_row(f"{record['t']:.1f}", status_text(record["status"]), cause)
        yield from ("", events)
        if story.event_count > _MOST_EVENTS:
            yield f"and {story.event_count - _MOST_EVENTS} more; --out FILE keeps every record"
        yield ""


def _table(*headings: str) -> Table:
    return Table(*headings, box=None, pad_edge=False)
