"""Joins the events of a replay into whole incidents, for the summaries."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import pairwise

from monitor.checks.incidents import SILENT, SILENT_IN_THE_AIR, STATUSES, Event


@dataclass(frozen=True)
class Alarm:
    """The opening or a raising of an incident: a status, with the words and the time of it."""

    kind: str
    status: str
    text: str
    t: float
    since: float  # when the incident first had these words

    @property
    def severity(self) -> int:
        return STATUSES.index(self.status)

    @property
    def is_silence(self) -> bool:
        return self.kind == "data" and self.text in (SILENT, SILENT_IN_THE_AIR)


@dataclass
class Incident:
    kind: str
    start: float
    end: float | None = None  # None if it was open when the data ended
    alarms: list[Alarm] = field(default_factory=list)

    @property
    def worst(self) -> Alarm:
        """The first alarm with its worst status."""
        return max(self.alarms, key=lambda each: each.severity)


class IncidentList:
    """Those of one vehicle."""

    def __init__(self, events: Iterable[Event] = (), diagnosing: Collection[str] = ()) -> None:
        """An incident of a kind in `diagnosing` has its fault's settled name from the start."""
        events = list(events)
        names = _settled_names(each for each in events if each["kind"] in diagnosing)
        self.other_names: dict[str, float] = {}  # those that were given up, and when each came
        self.incidents: list[Incident] = []  # in the order in which they opened
        self.alarms: list[Alarm] = []  # in the order in which they came
        self._still_open: dict[Alarm, dict[str, Alarm]] = {}
        open_now: dict[str, Incident] = {}
        for event in events:
            kind, t = event["kind"], event["t"]
            if kind not in open_now:
                open_now[kind] = Incident(kind, event["since"])
                self.incidents.append(open_now[kind])
            if event["event"] == "closed":
                open_now.pop(kind).end = t
                continue
            earlier = open_now[kind].alarms
            text = names[event["id"]] if kind in diagnosing else event["text"]
            if text != event["text"]:
                self.other_names.setdefault(event["text"], t)
            if kind in diagnosing and earlier and earlier[-1].status == event["status"]:
                continue
            since = next((each.t for each in earlier if each.text == text), t)
            alarm = Alarm(kind, event["status"], text, t, since)
            earlier.append(alarm)
            self.alarms.append(alarm)
            self._still_open[alarm] = {name: each.alarms[-1] for name, each in open_now.items()}

    @property
    def leading(self) -> Alarm | None:
        """The first alarm with the worst status. A silence yields to any finding, which may be
        what caused it.
        """
        return max(self.alarms, key=lambda each: (not each.is_silence, each.severity), default=None)

    def standing(self, kind: str, at: Alarm) -> Alarm | None:
        """The last alarm of that kind's incident, if that was open when `at` came."""
        return self._still_open[at].get(kind)

    def next_during(self, alarm: Alarm, kinds: Collection[str]) -> Alarm | None:
        """The first alarm of those kinds that stood with `alarm`, or came before that closed."""
        own = next(each.alarms for each in self.incidents if alarm in each.alarms)
        for later in self.alarms[self.alarms.index(alarm) :]:
            standing = self._still_open[later]
            if standing.get(alarm.kind) not in own:
                break
            if found := [standing[kind] for kind in kinds if kind in standing]:
                return found[0]
        return None

    def by_kind(self) -> dict[str, list[Incident]]:
        kinds: dict[str, list[Incident]] = {}
        for incident in self.incidents:
            kinds.setdefault(incident.kind, []).append(incident)
        return kinds


def _settled_names(events: Iterable[Event]) -> dict[str, str]:
    """By id: the last, or if it has closed the longest held, since a fading fault is misnamed."""
    by_id: dict[str, list[Event]] = defaultdict(list)
    for event in events:
        by_id[event["id"]].append(event)
    names = {}
    for key, own in by_id.items():
        seconds: dict[str, float] = defaultdict(float)
        if own[-1]["event"] == "closed":
            for event, following in pairwise(own):
                seconds[event["text"]] += following["t"] - event["t"]
        names[key] = max(seconds, key=seconds.__getitem__, default=own[-1]["text"])
    return names
