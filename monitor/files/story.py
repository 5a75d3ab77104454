"""The story of one vehicle's records, gathered in constant memory."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from monitor.checks.phase import ON_THE_GROUND
from monitor.config.load import Config
from monitor.core.records import Record

BY_SEVERITY = ("idle", "ok", "warning", "stale", "critical")


@dataclass
class Stretch:
    """A flight, or a run of records that are not ok."""

    start: float
    end: float
    shown_at: float  # its start on a time axis that never runs backwards
    status: str  # the worst
    cause: str


@dataclass
class Listing:
    most: int
    stretches: list[Stretch] = field(default_factory=list)
    count: int = 0
    current: Stretch | None = None

    def begin(self, record: Record, shown_at: float, cause: str = "") -> Stretch:
        self.current = Stretch(record["t"], record["t"], shown_at, record["status"], cause)
        self.count += 1
        if self.count <= self.most:
            self.stretches.append(self.current)
        return self.current


class Story:
    def __init__(self, labels: dict[str, str], most_listed: int) -> None:
        self._labels = labels
        self._first_t = self._last_t = 0.0
        self._firsts: dict[str, Stretch] = {}
        self.statuses: Counter[str] = Counter()
        self.lowest: dict[str, tuple[float, float]] = {}
        self.caveats: list[str] = []  # what the records do not show, such as lines skipped
        self._breaks = 0
        self.flights, self.events = Listing(most_listed), Listing(most_listed)

    def take(self, record: Record, shown_at: float) -> None:
        t, status, cause = record["t"], record["status"], record.get("cause", "")
        if not self.statuses:
            self._first_t = self._last_t = t
        clock_ran_on, self._last_t = t >= self._last_t, t
        self.statuses[status] += 1
        if status != "idle":
            for key in self._labels.keys() & record.keys():
                self.lowest[key] = min((record[key], t), self.lowest.get(key, (record[key], t)))

        flight, event = self.flights.current, self.events.current
        if cause == ON_THE_GROUND:
            self.flights.current = None
        elif flight and clock_ran_on:
            flight.end, flight.status = t, max(flight.status, status, key=BY_SEVERITY.index)
        else:
            self.flights.begin(record, shown_at)

        if event and clock_ran_on:
            event.end = t
        if status == "ok" or cause in (ON_THE_GROUND, "starting"):
            self.events.current = None
        elif not event or (event.status, event.cause) != (status, cause):
            self._firsts.setdefault(status, self.events.begin(record, shown_at, cause))
            self._breaks += status == "idle"

    @property
    def worst(self) -> str:
        return max(self.statuses, key=BY_SEVERITY.index)

    @property
    def verdict(self) -> str:
        if not self.flights.count:
            return "No flight: the vehicle is on the ground throughout"
        caveats = self.caveats
        if self.worst == "idle":
            finding = "Too short to grade"
        elif self.worst == "ok":
            caveats = [*self._ungraded(), *caveats]
            finding = "Healthy where graded" if caveats else "Healthy throughout"
        else:
            first = self._firsts[self.worst]
            finding = f"{self.worst.capitalize()} at {first.start:.1f} s: {first.cause}"
        return f"{finding} ({'; '.join(caveats)})" if caveats else finding

    def _ungraded(self) -> Iterator[str]:
        never = [key for key in self._labels if key not in self.lowest]
        names = [key.removeprefix("ppr_") for key in never if key.startswith("ppr_")]
        if "eta1" in never:
            names.append("rotors")
        if names:
            yield f"not graded: {', '.join(names)}"
        if self._breaks:
            yield f"{self._breaks} {'break' if self._breaks == 1 else 'breaks'} in the data"

    @property
    def span(self) -> str:
        return f"{self.statuses.total()} records, {self._first_t:.1f} to {self._last_t:.1f} s"

    @property
    def shares(self) -> list[tuple[str, float]]:
        total = self.statuses.total()
        return [(status, count / total) for status, count in self.statuses.most_common()]

    @property
    def lows(self) -> list[tuple[str, float, float]]:
        """Each figure's label, its lowest value, and when that was."""
        return [
            (label, *self.lowest[key]) for key, label in self._labels.items() if key in self.lowest
        ]


def lowest_labels(config: Config) -> dict[str, str]:
    return {
        "ppr": "system PPR",
        **{f"ppr_{name}": f"{name} PPR" for name in config.variables},
        **{name: f"rotor {name[3:]} effectiveness" for name in config.rotor_names},
        "thrust_margin": "thrust margin",
    }


class Stories:
    """The story of each vehicle in a run of records."""

    def __init__(self, config: Config, most_listed: int = 0) -> None:
        self._labels, self._most_listed = lowest_labels(config), most_listed
        self.by_vehicle: dict[str, Story] = {}

    def add(self, records: Iterable[Record]) -> None:
        for record in records:
            if record["vehicle"] not in self.by_vehicle:
                self.by_vehicle[record["vehicle"]] = Story(self._labels, self._most_listed)
            self.by_vehicle[record["vehicle"]].take(record, record["t"])

    def qualify(self, caveats: Mapping[str, list[str]]) -> None:
        for vehicle, story in self.by_vehicle.items():
            story.caveats = caveats.get(vehicle, [])
