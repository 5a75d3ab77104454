"""The story of one vehicle's records, gathered in constant memory."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Self

from monitor.checks.phase import ON_THE_GROUND
from monitor.config.load import Config
from monitor.core.records import Record
from monitor.replay.kinds import INSPECT, WHOLE_AIRCRAFT, Kind, aircraft_kinds, findings_of

BY_SEVERITY = ("idle", "ok", "warning", "stale", "critical")
# A rotor under this effectiveness whose PPR is still over the second has a loss that is not proved.
NOTABLE_LOSS, UNHARMED_PPR = 0.95, 0.98
# The wording of these changes with each variable that joins, which is no news.
_MOST_TEXTS = {"tracking": 1, "sensor": 1, "data": 1}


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


@dataclass
class Trouble:
    """What was found of one kind."""

    start: float
    status: str  # the worst
    worst_text: str
    seconds: float = 0.0
    firsts: dict[str, float] = field(default_factory=dict)  # when each of a few texts first came


@dataclass(frozen=True)
class Outline:
    """What a story looks for in the records of one configuration."""

    labels: dict[str, str]  # of the figures whose lowest values are kept
    kinds: list[Kind]
    critical_below: float

    @classmethod
    def of(cls, config: Config) -> Self:
        kinds = aircraft_kinds(config)
        labels = {
            "ppr": "system PPR",
            **{f"ppr_{name}": f"{name} PPR" for name in config.variables},
            **{name: f"rotor {name[3:]} effectiveness" for name in config.rotor_names},
            "thrust_margin": "thrust margin",
        }
        if kinds:
            labels["ppr_rotors"] = "rotors' PPR"
            labels["control_margin"] = "control margin"
            labels |= {f"ppr_{name}": f"{name} PPR" for name in WHOLE_AIRCRAFT}
            labels["battery_voltage"] = "battery volts"
        return cls(labels, kinds, config.settings.status.critical_below)


class Story:
    def __init__(self, outline: Outline, most_listed: int) -> None:
        self.outline, self._labels = outline, outline.labels
        self._lowest_in: dict[str, Record] = {}
        self._of_kinds = {f"ppr_{name}" for name in ("rotors", *WHOLE_AIRCRAFT) if outline.kinds}
        self._unseen = list(outline.kinds)
        self.findings: dict[str, tuple[str, str]] = {}  # of the last record, for an aircraft
        self.troubles: dict[str, Trouble] = {}  # in the order in which they began
        self._since: dict[str, float] = {}  # when each of `findings` began
        self._roots: dict[str, tuple[str, str, float]] = {}  # kind, words and start, by status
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
        if self.outline.kinds:
            self._follow_the_kinds(record, max(t - self._last_t, 0.0))
        clock_ran_on, self._last_t = t >= self._last_t, t
        self.statuses[status] += 1
        if status != "idle":
            for key in self._labels.keys() & record.keys():
                if key not in self.lowest or record[key] < self.lowest[key][0]:
                    self.lowest[key], self._lowest_in[key] = (record[key], t), record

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

    def _follow_the_kinds(self, record: Record, dt: float) -> None:
        if record["status"] != "idle":
            self._unseen = [kind for kind in self._unseen if kind.index not in record]
        self.findings = findings_of(record, self.outline.critical_below, self.findings)
        began, self._since = self._since, {}
        for kind, (status, text) in self.findings.items():
            self._since[kind] = began.get(kind, float(record["t"]))
            self._roots.setdefault(record["status"], (kind, text, self._since[kind]))
            trouble = self.troubles.setdefault(kind, Trouble(record["t"], status, text))
            if len(trouble.firsts) < _MOST_TEXTS.get(kind, 3):
                trouble.firsts.setdefault(text, record["t"])
            trouble.seconds += dt if kind in began else 0.0
            if BY_SEVERITY.index(status) > BY_SEVERITY.index(trouble.status):
                trouble.status, trouble.worst_text = status, text

    @property
    def root(self) -> str | None:
        """The kind that led the cause when an aircraft first had its worst status."""
        return self._roots[self.worst][0] if self.worst in self._roots else None

    @property
    def unwatched(self) -> list[Kind]:
        """Nothing is graded at rest, so a vehicle that never worked has none to single out."""
        kinds = [kind for kind in self._unseen if kind.name not in self.troubles]
        return [] if self.worst == "idle" else kinds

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
            finding = "Healthy where graded" if caveats or self.unwatched else "Healthy throughout"
        elif self.root:
            kind, text, since = self._roots[self.worst]
            start = self._firsts[self.worst].start
            finding = f"{self.worst.capitalize()} at {start:.1f} s: {text}"
            finding += f" (from {since:.1f} s)" if since < start else ""
            finding += f"; inspect {INSPECT[kind]}" if kind in INSPECT else ""
        else:
            first = self._firsts[self.worst]
            finding = f"{self.worst.capitalize()} at {first.start:.1f} s: {first.cause}"
        return f"{finding} ({'; '.join(caveats)})" if caveats else finding

    @property
    def sequel(self) -> list[tuple[str, str]]:
        """What the verdict leaves unsaid of an aircraft, as headings with their sentences."""
        _, told, since = self._roots.get(self.worst, ("", "", 0.0))
        firsts = [(t, text) for each in self.troubles.values() for text, t in each.firsts.items()]
        others = [f"{text} ({t:.1f} s)" for t, text in sorted(firsts) if text != told or t < since]
        unwatched = [f"{kind.name} ({kind.lack})" for kind in self.unwatched]
        lists = (("Also found", others), ("Not watched", unwatched))
        return [(heading, f"{'; '.join(items)}.") for heading, items in lists if items]

    def _ungraded(self) -> Iterator[str]:
        never = [
            key for key in self._labels if key not in self.lowest and key not in self._of_kinds
        ]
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
    def lows(self) -> list[tuple[str, float, float, str]]:
        """Each figure's label, its lowest value, when that was, and any doubt about it."""
        return [
            (label, *self.lowest[key], _doubt(key, self._lowest_in[key]))
            for key, label in self._labels.items()
            if key in self.lowest and not (key in self._of_kinds and self._is_unharmed(key))
        ]

    def _is_unharmed(self, key: str) -> bool:
        return self.lowest[key][0] > UNHARMED_PPR


def _doubt(key: str, record: Record) -> str:
    if not (key.startswith("eta") and record[key] < NOTABLE_LOSS and f"std_{key}" in record):
        return ""
    spread = f"± {2 * record[f'std_{key}']:.2f}"
    return f"{spread}, unproved" if record.get(f"ppr_{key}", 1.0) > UNHARMED_PPR else spread


class Stories:
    """The story of each vehicle in a run of records."""

    def __init__(self, config: Config, most_listed: int = 0) -> None:
        self._outline, self._most_listed = Outline.of(config), most_listed
        self.by_vehicle: dict[str, Story] = {}

    def add(self, records: Iterable[Record]) -> None:
        for record in records:
            if record["vehicle"] not in self.by_vehicle:
                self.by_vehicle[record["vehicle"]] = Story(self._outline, self._most_listed)
            self.by_vehicle[record["vehicle"]].take(record, record["t"])

    def qualify(self, caveats: Mapping[str, list[str]]) -> None:
        for vehicle, story in self.by_vehicle.items():
            story.caveats = caveats.get(vehicle, [])
