"""Works out a vehicle's standing and record from all that is stored of it, in whatever order."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from msgspec import structs

from monitor.logbook.actions import (
    DISMISSED,
    Action,
    Correction,
    Service,
    Signoff,
    service_corrections,
    services_in,
)
from monitor.logbook.comparisons import Compared
from monitor.logbook.dates import date_text
from monitor.logbook.entries import Copy
from monitor.logbook.history import History
from monitor.logbook.kept import Kept, not_yet_kept, with_kept
from monitor.logbook.merging import MergedFlight, merge_flights
from monitor.logbook.occurrences import occurrence_in
from monitor.logbook.parts import BATTERY, Part
from monitor.logbook.standing import Entry, Exclusion, Record, Source, Standing
from monitor.logbook.verdicts import Judgement, Reason, judgement, not_covered_by

_LATEST_FLIGHTS = 5  # whose ids a standing has
_MOST_STAND_INS = 20  # flights


@dataclass
class Stored:
    """What a book holds of one vehicle."""

    vehicle: str
    copies: list[Copy]
    actions: list[Action]  # in the order in which they were entered
    kept: Kept = field(default_factory=dict)
    scatter: Mapping[str, float] = field(default_factory=dict)  # the fleet's, by figure

    def flights(self) -> list[MergedFlight]:
        return merge_flights(
            self.copies, (each for each in self.actions if type(each) is Correction)
        )


class Review:
    def __init__(
        self, stored: Stored, flights: Sequence[MergedFlight], earlier: Record | None = None
    ) -> None:
        """If only flights were added since `earlier`, the comparisons before them are reused."""
        self._stored, self._all = stored, flights
        self.flights = [each for each in flights if not each.is_struck]
        signoffs = [each for each in stored.actions if type(each) is Signoff]
        self.history = history = History(stored.vehicle, signoffs)
        history.comparisons.borrow_scatter(stored.scatter)
        self._basis = f"{sorted(stored.scatter.items())} {self._set_stand_ins()}"
        self._reusable = iter(earlier.entries if earlier and earlier.basis == self._basis else ())
        self.entries: list[Entry] = []
        self.failed_packs: set[int] = set()  # the best copy of each one's last flight before that
        corrections = service_corrections(stored.actions, "occurrence")
        events: list[MergedFlight | Service | Signoff] = [
            *self.flights,
            *services_in(stored.actions),
            *signoffs,
        ]
        for event in sorted(events, key=lambda each: each.at):
            if isinstance(event, MergedFlight):
                self._add_flight(event)
            elif isinstance(event, Service):
                self._note_failed_pack(event)
                history.add_service(event, corrections.get(event.id))
            else:
                history.add_signoff(event)

    def _set_stand_ins(self) -> list[str]:
        """Flights with no date come last, but may have been flown before the first with one."""
        if not (self.flights and self.flights[0].dating.is_sure):
            return []
        undated = [each for each in self.flights if not each.dating.is_sure][:_MOST_STAND_INS]
        other = History(self._stored.vehicle)
        other.comparisons.borrow_scatter(self._stored.scatter)
        for each in undated:
            other.add_flight(0.0, each.summary, other.judge(each.summary, each.battery))
        established = (each for each in other.comparisons.baselines if each.is_established)
        self.history.comparisons.stand_ins = {each.figure: copy.copy(each) for each in established}
        return [each.summary.id for each in undated]

    def _add_flight(self, flight: MergedFlight) -> None:
        history, summary, numbers = self.history, flight.summary, [c.number for c in flight.copies]
        before = next(self._reusable, None)
        if before and (before.copies, before.at) == (numbers, flight.dating.at):
            compared = before.compared
        else:
            self._reusable, compared = iter(()), history.compare(summary, flight.battery)
        judged = history.judge(summary, flight.battery, compared, flight.is_telemetry)
        judged = with_kept(judged, self._stored.kept, numbers)
        carried = not_covered_by(judged.reasons, history.findings.reasons())
        self.entries.append(_entry(flight, judged, compared, carried))
        occurrence = flight.corrections.get("occurrence")
        history.add_flight(flight.dating.at, summary, judged, numbers, flight.battery, occurrence)

    def _note_failed_pack(self, service: Service) -> None:
        if service.failed and Part.named(service.part).kind == BATTERY and self.history.battery:
            last = next(each for each in reversed(self.entries) if each.battery)
            self.failed_packs.add(last.copies[0])

    def newly_opened(self) -> Iterator[tuple[int, Reason]]:
        """The comparisons' reasons that are not kept yet, each with its flight's best copy."""
        for entry in self.entries:
            yield from not_yet_kept(entry.compared.reasons, self._stored.kept, entry.copies)

    def standing(self, aliases: list[str]) -> Standing:
        standing = self.history.standing()
        exclusions, occurrences = [*standing.exclusions], [*standing.occurrences]
        for flight in (each for each in self._all if each.is_struck):
            summary, struck = flight.summary, flight.corrections["struck"]
            hours = summary.seconds / 3600
            exclusions.append(Exclusion("struck out", 1, hours, summary.id, struck.by, struck.note))
            # The safety case must show that a flight which is struck out was an accident.
            if found := occurrence_in(summary, flight.at, structs.replace(struck, value=DISMISSED)):
                occurrences.append(found)
        occurrences.sort(key=lambda each: each.at)
        latest = self.flights[-_LATEST_FLIGHTS:]
        unsure = {
            date_text(f.dating.at): f.dating.source for f in self.flights if not f.dating.is_sure
        }
        shown = {date_text(each) for each in (standing.last_flight, *(o.at for o in occurrences))}
        shown.update(each.since or "" for each in standing.open_findings)
        return structs.replace(
            standing,
            occurrences=occurrences,
            exclusions=exclusions,
            unsure_dates=sum(not each.dating.is_sure for each in self.flights),
            latest_ids=sorted({each.summary.id for flight in latest for each in flight.copies}),
            aliases=aliases,
            unsure_at={date: source for date, source in unsure.items() if date in shown},
        )

    def record(self) -> Record:
        unjudged = judgement((), ())
        struck = [_entry(each, unjudged, Compared(), []) for each in self._all if each.is_struck]
        return Record(self.entries, struck, self.history.findings.closed, self._basis)


def _entry(
    flight: MergedFlight, judged: Judgement, compared: Compared, carried: list[Reason]
) -> Entry:
    sources = [Source(c.flight.source, c.flight.path, c.flight.checksum) for c in flight.copies]
    return Entry(
        *(*flight.dating, flight.summary, list(dict.fromkeys(sources))),
        *([each.number for each in flight.copies], judged, compared, carried),
        doubt=flight.doubt,
        battery=flight.battery,
    )
