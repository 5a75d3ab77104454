"""A logbook. Each change is one transaction, which also brings the verdicts up to date."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path

from msgspec import structs

from monitor.errors import InputError, brief, suggest
from monitor.logbook.actions import Action, Correction, Limit, Service, Signed, Signoff
from monitor.logbook.batteries import Pack, Use
from monitor.logbook.database import FORMAT, WAIT_SECONDS, Database, as_input_error, connect
from monitor.logbook.duplicates import DATE_TOLERANCE
from monitor.logbook.entries import Copy, Flight
from monitor.logbook.limits import Limits
from monitor.logbook.merging import MergedFlight
from monitor.logbook.migration import migrate
from monitor.logbook.naming import former_name, name_of, warn_of_other_names
from monitor.logbook.parts import BATTERY, Part
from monitor.logbook.review import Review
from monitor.logbook.standing import Entry, Record, Standing
from monitor.logbook.store import FLEET, Store, owner_of_pack
from monitor.logbook.verdicts import Judgement, Note, Reason, judgement, not_covered_by

_MOST_SUGGESTED = 10


class UnknownError(InputError):
    """The book has no such vehicle or pack."""


@contextmanager
def open_book(path: Path, create: bool = False, wait: float = WAIT_SECONDS) -> Iterator["Book"]:
    """`wait` is the seconds for which to wait for another process."""
    with as_input_error(path), closing(connect(path, create, wait)) as connection:
        database = Database(path, connection)
        database = database if database.format() == FORMAT else migrate(database)
        with closing(database.connection):
            yield Book(database)


class Book:
    def __init__(self, database: Database) -> None:
        self.path, self._db, self._store = database.path, database, Store(database)

    def snapshot(self) -> AbstractContextManager[None]:
        """What is read within this is of one moment."""
        return self._db.transaction("DEFERRED")

    def version(self) -> tuple[int, int]:
        """It changes whenever this or another process has changed the book."""
        with as_input_error(self.path):
            return self._db.scalar("PRAGMA data_version"), self._db.connection.total_changes

    def flights_in_file(self, digest: str) -> int | None:
        """None if that file has not been added."""
        count: int | None = self._db.scalar("SELECT flights FROM files WHERE digest = ?", digest)
        return count

    def name_of(self, flight: Flight) -> str:
        return name_of(self._store, flight)

    def add(self, flights: Iterable[Flight], files: Iterable[tuple[str, int]] = ()) -> list[str]:
        """Gives the vehicle of each flight that is new, and not just another copy of one."""
        fresh: dict[str, set[int]] = defaultdict(set)
        with self._db.transaction("IMMEDIATE"):
            for flight in flights:
                vehicle = self.name_of(flight)
                if former := former_name(self._store, vehicle, flight):
                    note = f"its autopilot was named {vehicle} on adding {flight.source}"
                    self.correct(
                        former, Correction(time.time(), "profust", note, "vehicle", vehicle)
                    )
                    fresh[vehicle] |= fresh.pop(former, set())
                if self._is_stored(vehicle, flight):
                    continue
                warn_of_other_names(self._store, vehicle, flight)
                fresh[vehicle].add(self._store.add_copy(vehicle, flight, time.time()))
            self._db.run_many("INSERT OR IGNORE INTO files VALUES (?, ?)", files)
            return [
                vehicle
                for vehicle, numbers in fresh.items()
                for each in self._store.update(vehicle, has_only_new_flights=True).entries
                if numbers.issuperset(each.copies)
            ]

    def _is_stored(self, vehicle: str, flight: Flight) -> bool:
        return any(
            (other.medium, other.battery) == (flight.medium, flight.battery or other.battery)
            and abs((other.date or 0.0) - (flight.date or 0.0)) < DATE_TOLERANCE
            for other in self._store.copies_with_id(vehicle, flight.summary.id)
        )

    def add_service(self, vehicle: str, service: Service) -> Standing:
        """Gives the vehicle's standing from before."""
        with self._db.transaction("IMMEDIATE"):
            before, rotor = self.standing(vehicle), Part.named(service.part).rotor
            # A vehicle whose logs have no motors may have any number.
            most = before.rotors if before.frame else math.inf
            if rotor is not None and not 1 <= rotor <= most:
                raise InputError(
                    f"--part {brief(service.part)}: {vehicle} has rotors 1 to {before.rotors}"
                )
            self._store.add_action(before.vehicle, service)
            self._store.update(before.vehicle)
        return before

    def sign_off(
        self, vehicle: str | None, battery: str | None, kind: str | None, signoff: Signoff
    ) -> list[Reason]:
        """Close the open findings of a pack, or of a vehicle and its pack. Returns them."""
        store = self._store
        with self._db.transaction("IMMEDIATE"):
            before = self.pack(battery or "") if vehicle is None else self.standing(vehicle)
            found = [each for each in before.judgement.reasons if each.since]
            closed = [each for each in found if kind in (None, each.kind)]
            if not closed:
                name, kinds = vehicle or f"battery {battery}", {each.kind for each in found}
                hint = (
                    f" of the kind {brief(kind)}; {suggest(kind, kinds)}" if kind and kinds else ""
                )
                raise InputError(f"{name} has no open finding{hint}")

            def signed(findings: list[Signed]) -> Signoff:
                return structs.replace(signoff, findings=findings)

            if isinstance(before, Standing):
                stored = store.stored(before.vehicle)
                if findings := Review(stored, stored.flights()).history.findings.to_sign(kind):
                    store.add_action(before.vehicle, signed(findings))
                    store.update(before.vehicle)
            if (pack := before.battery) and any(each.battery for each in closed):
                findings = store.pack_history(pack, store.uses(pack)).findings.to_sign(kind)
                store.add_action(owner_of_pack(pack), signed(findings))
                store.update_pack(pack)
        return closed

    def correct(self, vehicle: str, correction: Correction) -> None:
        """A correction of the `vehicle` with no flight moves all of them, and those to come."""
        store = self._store
        with self._db.transaction("IMMEDIATE"):
            changed = [vehicle := self.standing(vehicle).vehicle]
            store.add_action(vehicle, correction)
            if correction.field == "vehicle":
                other = str(correction.value)
                # To move a vehicle back to a former name undoes the alias.
                is_former = store.resolve(other) == vehicle and not correction.copies
                other = other if is_former else store.resolve(other)
                if other == vehicle:
                    raise InputError(f"--to-vehicle {correction.value}: that is the same vehicle")
                if correction.copies:
                    store.move_copies(correction.copies, other)
                else:
                    store.move_vehicle(vehicle, other)
                changed.append(other)
            for each in changed:
                store.update(each)

    def set_limit(self, limit: Limit) -> Limit:
        """Gives the limit as it now stands."""
        with self._db.transaction("IMMEDIATE"):
            if limit.vehicle:
                limit = structs.replace(limit, vehicle=self.standing(limit.vehicle).vehicle)
            self._store.add_action(FLEET, limit := self.limits().completed(limit))
        return limit

    def judge(self, flight: Flight) -> Judgement:
        """As its vehicle's next flight, with the findings that are open. It stores nothing."""
        with self.snapshot():
            vehicle, battery = self.name_of(flight), flight.battery or flight.summary.battery
            warn_of_other_names(self._store, vehicle, flight)
            stored = self._store.stored(vehicle)
            stored.copies.append(Copy(0, time.time(), flight))
            flights = stored.flights()
            [merged] = [each for each in flights if 0 in each.numbers]
            # If the flight is in the book, it is left out of the history that it is compared with.
            history = Review(stored, [each for each in flights if each is not merged]).history
            judged = history.judge(
                merged.summary,
                battery := battery or merged.battery,
                is_telemetry=merged.is_telemetry,
            )
            reasons, trends = [*judged.reasons], [*judged.trends]
            if battery:
                uses = self._store.uses(battery)
                others = [each for each in uses if not set(each.copies) & set(merged.numbers)]
                of_pack = self._store.pack_history(battery, others).judge(merged.summary)
                reasons, trends = [*reasons, *of_pack.reasons], [*trends, *of_pack.trends]
            is_new, notes = len(merged.copies) == 1, [*judged.notes]
            closed = set() if is_new else self._closed_in(vehicle, battery, merged.numbers)
            if answered := [
                each for each in reasons if (each.kind, each.rotor, each.rank) in closed
            ]:
                reasons = [each for each in reasons if each not in answered]
                notes += [Note(each.kind, f"closed since: {each.text}") for each in answered]
            hours = is_new * (not merged.summary.simulated) * merged.summary.seconds / 3600
            pack = self._pack_after(battery, vehicle, merged) if battery else None
            carried = self._outstanding(vehicle, pack, hours)
            if former := former_name(self._store, vehicle, flight):
                carried += [r for r in self._outstanding(former, pack, hours) if r not in carried]
            return judgement([*reasons, *not_covered_by(reasons, carried)], trends, notes)

    def _pack_after(self, battery: str, vehicle: str, flight: MergedFlight) -> Pack:
        """With the hours and cycles of that flight, and the findings that are stored."""
        stored, uses = self._store.pack(battery), self._store.uses(battery)
        if stored and any(set(each.copies) & set(flight.numbers) for each in uses):
            return stored
        uses.append(Use(vehicle, flight.at, flight.summary, flight.numbers, []))
        after = self._store.pack_history(battery, uses).pack()
        if not stored:
            return structs.replace(after, judgement=judgement((), ()))
        # An old log may hold an earlier count of the pack's cycles.
        return structs.replace(stored, hours=after.hours, cycles=max(after.cycles, stored.cycles))

    def _closed_in(
        self, vehicle: str, battery: str | None, numbers: list[int]
    ) -> set[tuple[str, int | None, int]]:
        """The kind, rotor and ranks that are closed in a stored flight."""
        record, pack = self._store.record(vehicle), self._store.pack(battery or "")
        entries = record.entries if record else []
        ids = {each.summary.id for each in entries if set(each.copies) & set(numbers)}
        closed = [*(record.closed if record else ()), *(pack.closed if pack else ())]
        reasons = (each.reason for each in closed if not ids.isdisjoint(each.flights))
        return {(r.kind, r.rotor, rank) for r in reasons for rank in range(1, r.rank + 1)}

    def _outstanding(self, vehicle: str, pack: Pack | None, more_hours: float) -> list[Reason]:
        """The open findings and overdue parts of a vehicle, with that pack or else its last."""
        standing, limits = self._store.standing(vehicle), self.limits()
        if not standing:
            return _of_pack(pack, limits, vehicle) if pack else []
        pack = pack or self._store.pack(standing.battery or "")
        standing = structs.replace(standing, battery=pack.battery if pack else standing.battery)
        return [*standing.open_findings, *_of_parts(standing, limits, pack, more_hours)]

    def standings(self) -> list[Standing]:
        with self.snapshot():
            limits, packs = self.limits(), {each.battery: each for each in self._store.packs()}
            return [
                _completed(each, limits, packs.get(each.battery or ""))
                for each in self._store.standings()
            ]

    def standing(self, vehicle: str) -> Standing:
        with self.snapshot():
            if standing := self._store.standing(self._store.resolve(vehicle)):
                pack = self._store.pack(standing.battery or "")
                return _completed(standing, self.limits(), pack)
            raise self._unknown(f"vehicle {brief(vehicle)}", vehicle, self._store.names())

    def packs(self) -> list[Pack]:
        with self.snapshot():
            limits = self.limits()
            return [_with_limit(each, limits) for each in self._store.packs()]

    def pack(self, battery: str) -> Pack:
        with self.snapshot():
            if pack := self._store.pack(battery):
                return _with_limit(pack, self.limits())
            names = [each.battery for each in self._store.packs()]
            raise self._unknown(f"battery {brief(battery)}", battery, names)

    def uses(self, battery: str) -> list[Use]:
        return self._store.uses(battery)

    def limits(self) -> Limits:
        return self._store.limits()

    def record(self, vehicle: str) -> Record:
        return self._store.record(self._store.resolve(vehicle)) or Record([], [], [], "")

    def entries(self, vehicle: str) -> list[Entry]:
        return self.record(vehicle).entries

    def actions(self, vehicle: str) -> list[Action]:
        return self._store.actions(self._store.resolve(vehicle))

    def parts_in_use(self) -> set[str]:
        """The kinds of part that have been replaced on any vehicle, or have a limit."""
        removed = {kind for each in self._store.standings() for kind, *_ in each.removed}
        return removed | {each.part for each in self.limits().in_force()} | {BATTERY}

    def _unknown(self, what: str, name: str, names: list[str]) -> UnknownError:
        hint = suggest(name, names)
        if hint.count(",") >= _MOST_SUGGESTED:
            hint = "`profust logbook show` lists those that have"
        return UnknownError(f"{self.path}: {what} has no flights; {hint}")


def _completed(standing: Standing, limits: Limits, pack: Pack | None) -> Standing:
    """With what depends on more than its own flights: its pack, and the life limits."""
    own, reasons = standing.judgement, _of_parts(standing, limits, pack)
    if not reasons and not pack:
        return standing
    trends = [*own.trends, *(pack.judgement.trends if pack else ())]
    return structs.replace(
        standing, judgement=judgement([*own.reasons, *reasons], trends, own.notes)
    )


def _of_parts(
    standing: Standing, limits: Limits, pack: Pack | None, more_hours: float = 0.0
) -> list[Reason]:
    """The overdue parts of a vehicle, and all that stands against its pack."""
    of_pack = _of_pack(pack, limits, standing.vehicle) if pack else []
    return [*limits.overdue_in(standing, more_hours), *of_pack]


def _of_pack(pack: Pack, limits: Limits, vehicle: str) -> list[Reason]:
    return [*pack.judgement.reasons, *limits.overdue_pack(pack, vehicle)]


def _with_limit(pack: Pack, limits: Limits) -> Pack:
    reasons = _of_pack(pack, limits, pack.vehicles[-1])
    return structs.replace(pack, judgement=judgement(reasons, pack.judgement.trends))
