"""Gathers a vehicle's facts: its findings from its incidents, and the rest from its records."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from monitor.checks.autopilot_text import AutopilotText
from monitor.checks.incidents import Event
from monitor.checks.kind import Kind
from monitor.checks.model.kind import KIND as MODEL_KIND
from monitor.checks.phase import ON_THE_GROUND
from monitor.checks.tracking import KIND as TRACKING_KIND
from monitor.config.load import Config
from monitor.core.causes import findings_of
from monitor.core.clock import GAP_PERIODS
from monitor.core.records import OVERALL_PPR, Record
from monitor.replay.airborne import AirborneStops, Stop
from monitor.replay.autopilot_reports import AutopilotReports
from monitor.replay.diagnoses import Diagnoses, Episode
from monitor.replay.incident_list import Alarm, IncidentList
from monitor.replay.runner import Replay
from monitor.replay.take_offs import TakeOffs

BY_SEVERITY = ("idle", "ok", "warning", "stale", "critical")
# What went ungraded for longer than both of these was watched only in part. The height is not
# graded in a low hover of up to 10 s after take-off, nor the rotors while they are learnt.
_UNGRADED_SECONDS, _UNGRADED_SHARE = 10.0, 0.1
# These often alarm before the fault behind them can be named.
_EXPLAINED_BY_A_FAULT = (MODEL_KIND.name, TRACKING_KIND.name)


@dataclass
class Interval:
    """A flight, or a run of records that are not ok."""

    start: float
    end: float
    shown_at: float  # its start and its end on a time axis that never runs backwards
    shown_until: float
    status: str  # the worst
    cause: str


@dataclass
class Intervals:
    """Counts them all, and keeps the first `most`."""

    most: int
    kept: list[Interval] = field(default_factory=list)
    count: int = 0
    current: Interval | None = None

    def begin(self, record: Record, shown_at: float, cause: str = "") -> Interval:
        t = record["t"]
        self.current = Interval(t, t, shown_at, shown_at, record["status"], cause)
        self.count += 1
        if self.count <= self.most:
            self.kept.append(self.current)
        return self.current


@dataclass(frozen=True)
class Outcome:
    """What is known only when a replay has ended."""

    incidents: Sequence[Event] = ()
    # By vehicle: the Unix time at which its first clock stood at 0.
    epochs: Mapping[str, float | None] = field(default_factory=dict)
    # By vehicle: what its verdict must say of the file, and what was said after its last record.
    caveats: Mapping[str, list[str]] = field(default_factory=dict)
    last_messages: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, replay: Replay) -> "Outcome":
        texts = {name: monitor.find(AutopilotText) for name, monitor in replay.monitors.items()}
        last = {name: each.unreported for name, each in texts.items() if each and each.unreported}
        epochs = {name: replay.first_origin(name).epoch for name in replay.monitors}
        return cls(replay.incidents, epochs, replay.caveats, last)


class Facts:
    """Of one vehicle."""

    def __init__(self, config: Config, most_listed: int) -> None:
        self._config, self._labels = config, _labels(config)
        self._kinds = {kind.name: kind for kind in config.kinds}
        self._without_data = list(config.shown_kinds)
        self.findings: dict[str, tuple[str, str]] = {}  # of the last record
        self.incidents, self.take_offs = IncidentList(), TakeOffs()
        self._autopilot = AutopilotReports()
        self._root_kinds: dict[str, str] = {}  # the first in the cause when each status first came
        self._epoch: float | None = None
        self._first_t = self._last_t = 0.0
        self._first_events: dict[str, Interval] = {}  # by status
        self.statuses: Counter[str] = Counter()
        self.lowest: dict[str, Record] = {}  # the record in which each labelled key was lowest
        self._diagnoses = [Diagnoses(kind.diagnosis) for kind in config.kinds if kind.diagnosis]
        self._diagnosing = [kind.name for kind in config.kinds if kind.diagnosis]
        self._told_latest = [each for kind in config.kinds for each in kind.outputs if each.latest]
        self._latest: dict[str, Record] = {}  # the last record that had each of those
        self.caveats: list[str] = []  # what the records do not show, such as lines skipped
        self._breaks, self._step = 0, 0.0
        self._stops = AirborneStops()
        self._working_for = self._stale_for = 0.0  # s
        # The key that shows each variable and kind to be graded, and the seconds without it.
        self._index_keys = {name: f"ppr_{name}" for name in config.variables}
        for kind in config.shown_kinds:
            if kind.index_key and kind.index_key != "ppr":  # that one is the variables' own
                self._index_keys.setdefault(kind.name, kind.index_key)
        self._ungraded_for: dict[str, float] = dict.fromkeys(self._index_keys, 0.0)
        self.flights, self.events = Intervals(most_listed), Intervals(most_listed)

    def take(self, record: Record, shown_at: float) -> None:
        t, status, cause = record["t"], record["status"], record.get("cause", "")
        if not self.statuses:
            self._first_t = self._last_t = t
        dt = t - self._last_t
        longest = max(self._config.settings.stream.max_gap, GAP_PERIODS * self._step)
        follows_break = dt < 0.0 or (dt > longest and self._step > 0.0)
        self._last_t, self._step = t, dt if dt > 0.0 and not follows_break else self._step
        clock_ran_on, dt = dt >= 0.0, 0.0 if follows_break else dt
        if self._config.shown_kinds:
            self._take_findings(record)
        if flies := self._config.vehicle_class.flies:
            self._stops.take(record, follows_break or cause.startswith("starting again after"))
            self.take_offs.take(record, cause == ON_THE_GROUND)
            if isinstance(record.get("message"), str):
                self._autopilot.take(record["message"], t)
        for diagnoses in self._diagnoses:
            diagnoses.take(record)
        for output in self._told_latest:
            if output.key in record:
                self._latest[output.key] = record
        self.statuses[status] += 1
        if status != "idle":
            self._working_for += dt
            for name, key in self._index_keys.items():
                if key not in record:
                    self._ungraded_for[name] += dt
            for key in self._labels.keys() & record.keys():
                if key not in self.lowest or record[key] < self.lowest[key][key]:
                    self.lowest[key] = record

        flight, event = self.flights.current, self.events.current
        if cause == ON_THE_GROUND:
            self.flights.current = None
        elif flight and (clock_ran_on or (flies and t > flight.start)):  # no reboot is in mid-air
            flight.end, flight.status = t, max(flight.status, status, key=BY_SEVERITY.index)
            flight.shown_until = shown_at
        else:
            self.flights.begin(record, shown_at)

        if event and event.status == status == "stale":
            self._stale_for += dt
        if event and clock_ran_on:
            event.end, event.shown_until = t, shown_at
        if status == "ok" or cause in (ON_THE_GROUND, "starting"):
            self.events.current = None
        elif not event or (event.status, event.cause) != (status, cause):
            self._first_events.setdefault(status, self.events.begin(record, shown_at, cause))
            # A stray time makes the monitor start again twice, which is one break.
            self._breaks += status == "idle" and not (event and event.status == "idle")

    def finish(self, vehicle: str, outcome: Outcome) -> None:
        events = (each for each in outcome.incidents if each["vehicle"] == vehicle)
        self.incidents = IncidentList(events, self._diagnosing)
        self._epoch = outcome.epochs.get(vehicle)
        self.caveats = outcome.caveats.get(vehicle, [])
        self._autopilot.take(outcome.last_messages.get(vehicle, ""), self._last_t)

    def _take_findings(self, record: Record) -> None:
        self.findings = findings_of(record)
        if record["status"] != "idle":
            self._without_data = [
                kind for kind in self._without_data if not self._is_graded(kind, record)
            ]
        if self.findings:
            self._root_kinds.setdefault(record["status"], next(iter(self.findings)))

    def _is_graded(self, kind: Kind, record: Record) -> bool:
        """While data is missing, a user's check may only be repeating its last result."""
        if kind.is_own and any(status == "stale" for status, _ in self.findings.values()):
            return False
        return kind.index_key is None or kind.index_key in record

    def inspect(self, alarm: Alarm) -> str:
        """What to inspect for it, if anything is declared."""
        kind = self._kinds.get(alarm.kind)
        if kind is None or alarm.is_silence or not self._config.shown_kinds:
            return ""
        return kind.inspect_by_cause.get(alarm.text, kind.advice)

    @property
    def episodes(self) -> list[Episode]:
        """The times in which a fault was named."""
        return [episode for each in self._diagnoses for episode in each.episodes]

    @property
    def root(self) -> Alarm | None:
        """The leading alarm, or that of an open incident which the monitor ranked as its cause.

        A fault that is named later takes the place of its own symptom.
        """
        if (leading := self.incidents.leading) is None or leading.is_silence:
            return leading
        cause = self.incidents.standing(self._root_kinds.get(leading.status, ""), leading)
        root = cause if cause and not cause.is_silence else leading
        if root.kind in _EXPLAINED_BY_A_FAULT:
            return self.incidents.next_during(root, self._diagnosing) or root
        return root

    @property
    def without_incident(self) -> list[Kind]:
        """The kinds that were graded, and had no incident."""
        graded = (kind for kind in self._config.shown_kinds if kind not in self._without_data)
        found = self.incidents.by_kind()
        return [kind for kind in graded if kind.name not in found]

    @property
    def unwatched(self) -> dict[str, str]:
        """The kinds that were expected and never graded, with why. Nothing is graded at rest."""
        found = self.incidents.by_kind()
        return {
            kind.name: self._config.why_unwatched(kind)
            for kind in self._without_data
            if self.worst != "idle" and kind.name not in found and self._config.is_expected(kind)
        }

    @property
    def watched_in_part(self) -> dict[str, float]:
        """The variables and kinds that went ungraded for long, with the share that was graded."""
        whole = self._working_for
        never = {*self._ungraded_variables(), *(kind.name for kind in self._without_data)}
        return {
            name: 1.0 - seconds / whole
            for name, seconds in self._ungraded_for.items()
            if name not in never and seconds > max(_UNGRADED_SECONDS, _UNGRADED_SHARE * whole)
        }

    @property
    def unfinished(self) -> Stop | None:
        """Where a flight's data stopped high in the air, and did not go on."""
        end = self._stops.end
        return self._stops.lost or (end if end and end.is_high else None)

    @property
    def worst(self) -> str:
        """Of the records."""
        return max(self.statuses, key=BY_SEVERITY.index)

    @property
    def status(self) -> str:
        """That of the verdict. A crash, or an end in the air, is not `ok` even with no incident."""
        if leading := self.incidents.leading:
            return leading.status
        is_lost = self.unfinished is not None and self.unfinished.saw_take_off
        if self.worst == "ok" and (is_lost or self._autopilot.crashed_at is not None):
            return "warning"
        return self.worst

    def _ungraded_variables(self) -> list[str]:
        return [name for name in self._config.variables if f"ppr_{name}" not in self.lowest]

    @property
    def shares(self) -> list[tuple[str, float]]:
        total = self.statuses.total()
        return [(status, count / total) for status, count in self.statuses.most_common()]


def _labels(config: Config) -> dict[str, str]:
    """Of the figures whose lowest values are kept, by key."""
    labels = {OVERALL_PPR: "overall PPR"} if config.shown_kinds else {}
    labels["ppr"] = "system PPR"
    labels |= {f"ppr_{name}": f"{name} PPR" for name in config.variables}
    for number, name in enumerate(config.rotor_names, start=1):
        labels[name] = f"rotor {number} effectiveness"
    for kind in config.shown_kinds:
        if not config.is_switched_off(kind):
            labels |= {key: f"{key[4:]} PPR" for key in kind.ppr_keys if key not in labels}
            labels |= {output.key: output.lowest for output in kind.outputs if output.lowest}
    return labels
