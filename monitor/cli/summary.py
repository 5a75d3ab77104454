"""The story of a replay, gathered in constant memory."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from monitor.cli.style import status_text
from monitor.config.load import Config
from monitor.core.causes import ON_THE_GROUND
from monitor.core.records import Record

_MOST_ROWS = 30
_BY_SEVERITY = ("idle", "ok", "warning", "stale", "critical")


@dataclass
class _Stretch:
    """A flight, or a run of records that are not ok."""

    start: float
    end: float
    status: str = "idle"  # the worst
    cause: str = ""

    def extend(self, record: Record) -> None:
        self.end = record["t"]
        self.status = max(self.status, record["status"], key=_BY_SEVERITY.index)


@dataclass
class _Listing:
    stretches: list[_Stretch] = field(default_factory=list)
    count: int = 0
    current: _Stretch | None = None

    def begin(self, record: Record) -> None:
        self.current = _Stretch(record["t"], record["t"], record["status"], record.get("cause", ""))
        self.count += 1
        if self.count <= _MOST_ROWS:
            self.stretches.append(self.current)


@dataclass
class _Story:
    first_t: float
    last_t: float = 0.0
    statuses: Counter[str] = field(default_factory=Counter)
    lowest: dict[str, tuple[float, float]] = field(default_factory=dict)
    flights: _Listing = field(default_factory=_Listing)
    events: _Listing = field(default_factory=_Listing)

    def take(self, record: Record) -> None:
        clock_ran_on = record["t"] >= self.last_t
        self.last_t = record["t"]
        self.statuses[record["status"]] += 1
        flights, events = self.flights, self.events
        if record.get("cause") == ON_THE_GROUND:
            flights.current = None
        elif flights.current and clock_ran_on:
            flights.current.extend(record)
        else:
            flights.begin(record)

        event = events.current
        if event and clock_ran_on:
            event.end = record["t"]
        if record["status"] == "ok" or record["cause"] in (ON_THE_GROUND, "starting"):
            events.current = None
        elif not event or (event.status, event.cause) != (record["status"], record["cause"]):
            events.begin(record)


class Summary:
    def __init__(self, config: Config) -> None:
        self._is_aircraft = config.is_aircraft
        self._labels = {"ppr": "system PPR"}
        self._labels |= {f"ppr_{name}": f"{name} PPR" for name in config.variables}
        self._labels |= {name: f"rotor {name[3:]} effectiveness" for name in config.rotor_names}
        self._labels["thrust_margin"] = "thrust margin"
        self._stories: dict[str, _Story] = {}

    def add(self, records: Iterable[Record]) -> None:
        for record in records:
            if record["vehicle"] not in self._stories:
                self._stories[record["vehicle"]] = _Story(record["t"])
            story = self._stories[record["vehicle"]]
            story.take(record)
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
        span = f": {total} records, {story.first_t:.1f} to {story.last_t:.1f} s"
        yield Text.assemble((f"Vehicle {vehicle}", "bold"), span)
        yield Text(", ").join(
            Text.assemble(status_text(status), f" {count} ({count / total:.1%})")
            for status, count in story.statuses.most_common()
        )
        if not story.flights.count:
            yield "No flight: the vehicle is on the ground throughout.\n"
            return
        if self._is_aircraft:
            yield from _listed(story.flights, "Flight", "Worst")
        if story.lowest:
            lowest = _table("Lowest", "", "at (s)")
            for key, label in self._labels.items():
                if key in story.lowest:
                    value, t = story.lowest[key]
                    lowest.add_row(Text(label), f"{value:.2f}", f"{t:.1f}")
            yield from ("", lowest)
        if self._is_aircraft and "eta1" not in story.lowest:
            yield "The rotors are not graded: their commands or their layout are not known."
        if story.events.count:
            yield from _listed(story.events, "Event", "Status", "Cause")
        else:
            yield "\nNo events."
        yield ""


def _listed(listing: _Listing, kind: str, *headings: str) -> Iterator[RenderableType]:
    table = _table(kind, "From (s)", "To (s)", *headings)
    for number, each in enumerate(listing.stretches, start=1):
        cells = (status_text(each.status), Text(each.cause))[: len(headings)]
        table.add_row(str(number), f"{each.start:.1f}", f"{each.end:.1f}", *cells)
    yield from ("", table)
    if listing.count > _MOST_ROWS:
        yield f"and {listing.count - _MOST_ROWS} more; --out FILE keeps every record"


def _table(*headings: str) -> Table:
    return Table(*headings, box=None, pad_edge=False)
