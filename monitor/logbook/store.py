"""Reads and writes a book's rows, and keeps those that are derived up to date."""

import statistics
import time
from collections import defaultdict
from collections.abc import Iterable

from msgspec.json import Decoder

from monitor.logbook.actions import Action, Correction, Limit, Signoff
from monitor.logbook.batteries import Pack, PackHistory, Use
from monitor.logbook.database import Database, as_text
from monitor.logbook.entries import Copy, Flight
from monitor.logbook.kept import Kept
from monitor.logbook.limits import Limits
from monitor.logbook.parts import BATTERY
from monitor.logbook.review import Review, Stored
from monitor.logbook.standing import Record, Standing
from monitor.logbook.verdicts import Reason

FLEET = ""  # the owner of what is of no one vehicle
_LEAST_PEERS = 3  # vehicles of the same frame, before their scatter is borrowed
# The factor on the prior standard deviation. It is rounded, so that it seldom changes.
_LEAST_FACTOR, _MOST_FACTOR, _FACTOR_STEP = 1.0, 3.0, 0.25
_FAILED_PACK = "it was replaced as failed: do not fly it"

_flight, _action, _reason = Decoder(Flight).decode, Decoder(Action).decode, Decoder(Reason).decode
_standing, _record = Decoder(Standing).decode, Decoder(Record).decode
_uses, _pack = Decoder(list[Use]).decode, Decoder(Pack).decode


def owner_of_pack(battery: str) -> str:
    """No vehicle's id has a space."""
    return f"battery {battery}"


class Store:
    """Its caller holds a transaction."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def add_copy(self, owner: str, flight: Flight, added: float) -> int:
        row = (owner, flight.summary.id, flight.autopilot, added, as_text(flight))
        return self._db.run("INSERT INTO copies VALUES (NULL, ?, ?, ?, ?, ?)", row).lastrowid or 0

    def add_action(self, owner: str, action: Action) -> None:
        """One that names flights goes with them, if they are moved to another vehicle."""
        row = (owner, owner, time.time(), as_text(action))
        number = self._db.run("INSERT INTO actions VALUES (NULL, ?, ?, ?, ?)", row).lastrowid
        copies = action.copies if isinstance(action, Correction) else []
        if isinstance(action, Signoff):
            copies = [each for finding in action.findings for each in finding.copies]
        links = ((each, number) for each in set(copies))
        self._db.run_many("INSERT INTO actions_on_copies VALUES (?, ?)", links)

    def keep(self, owner: str, reasons: Iterable[tuple[int, Reason]]) -> None:
        rows = [(owner, number, as_text(reason)) for number, reason in reasons]
        self._db.run_many("INSERT INTO kept VALUES (?, ?, ?)", rows)

    def _kept(self, owner: str) -> Kept:
        kept = defaultdict(list)
        for number, text in self._db.run("SELECT copy, reason FROM kept WHERE owner = ?", (owner,)):
            kept[number].append(_reason(text))
        return kept

    def move_copies(self, numbers: Iterable[int], owner: str) -> None:
        rows = ((owner, each) for each in numbers)
        self._db.run_many("UPDATE copies SET owner = ? WHERE number = ?", rows)

    def move_vehicle(self, old: str, new: str) -> None:
        for table in ("copies", "actions", "kept"):
            self._db.run(f"UPDATE {table} SET owner = ? WHERE owner = ?", (new, old))
        self._db.run("UPDATE aliases SET vehicle = ? WHERE vehicle = ?", (new, old))
        self._db.run("INSERT OR REPLACE INTO aliases VALUES (?, ?)", (old, new))
        self._db.run("DELETE FROM aliases WHERE alias = vehicle")

    def resolve(self, name: str) -> str:
        """The vehicle that is known by that name."""
        return str(self._db.scalar("SELECT vehicle FROM aliases WHERE alias = ?", name) or name)

    def copies_with_id(self, owner: str, flight_id: str) -> list[Flight]:
        query = "SELECT flight FROM copies WHERE owner = ? AND id = ?"
        return list(map(_flight, self._db.column(query, owner, flight_id)))

    def vehicles_of(self, autopilot: str) -> list[str]:
        return self._db.column("SELECT DISTINCT owner FROM copies WHERE autopilot = ?", autopilot)

    def autopilots_of(self, vehicle: str) -> list[str | None]:
        return self._db.column("SELECT DISTINCT autopilot FROM copies WHERE owner = ?", vehicle)

    def actions(self, owner: str) -> list[Action]:
        query = """SELECT action FROM actions WHERE owner = :owner OR number IN (
            SELECT action FROM actions_on_copies JOIN copies ON copy = copies.number
            WHERE copies.owner = :owner
        ) ORDER BY number"""
        return [_action(text) for (text,) in self._db.run(query, {"owner": owner})]

    def limits(self) -> Limits:
        aliases = dict(self._db.run("SELECT alias, vehicle FROM aliases"))
        return Limits((each for each in self.actions(FLEET) if isinstance(each, Limit)), aliases)

    def stored(self, vehicle: str) -> Stored:
        rows = self._db.run("SELECT number, added, flight FROM copies WHERE owner = ?", (vehicle,))
        copies = [Copy(number, added, _flight(text)) for number, added, text in rows]
        frames = (each.summary.frame for each in copies if each.summary.frame)
        scatter = self._fleet_scatter(vehicle, max(frames, default=""))
        return Stored(vehicle, copies, self.actions(vehicle), self._kept(vehicle), scatter)

    def names(self) -> list[str]:
        return self._db.column("SELECT vehicle FROM standings")

    def standings(self) -> list[Standing]:
        return list(
            map(_standing, self._db.column("SELECT standing FROM standings ORDER BY vehicle"))
        )

    def standing(self, vehicle: str) -> Standing | None:
        text = self._db.scalar("SELECT standing FROM standings WHERE vehicle = ?", vehicle)
        return _standing(text) if text else None

    def record(self, vehicle: str) -> Record | None:
        text = self._db.scalar("SELECT record FROM records WHERE vehicle = ?", vehicle)
        return _record(text) if text else None

    def packs(self) -> list[Pack]:
        return list(map(_pack, self._db.column("SELECT pack FROM packs ORDER BY battery")))

    def pack(self, battery: str) -> Pack | None:
        text = self._db.scalar("SELECT pack FROM packs WHERE battery = ?", battery)
        return _pack(text) if text else None

    def uses(self, battery: str) -> list[Use]:
        texts = self._db.column("SELECT uses FROM uses WHERE battery = ? ORDER BY vehicle", battery)
        return sorted((each for text in texts for each in _uses(text)), key=lambda each: each.at)

    def pack_history(self, battery: str, uses: list[Use]) -> PackHistory:
        owner = owner_of_pack(battery)
        signoffs = (each for each in self.actions(owner) if isinstance(each, Signoff))
        return PackHistory(battery, uses, signoffs, self._kept(owner))

    def update(self, vehicle: str, has_only_new_flights: bool = False) -> Review:
        """Work out again all that follows from a vehicle's rows."""
        stored, run = self.stored(vehicle), self._db.run
        earlier = self.record(vehicle) if has_only_new_flights else None
        review = Review(stored, stored.flights(), earlier)
        self.keep(vehicle, review.newly_opened())
        batteries = set(self._db.column("SELECT battery FROM uses WHERE vehicle = ?", vehicle))
        for table in ("standings", "records", "scatter", "uses"):
            run(f"DELETE FROM {table} WHERE vehicle = ?", (vehicle,))
        if stored.copies:
            aliases = self._db.column("SELECT alias FROM aliases WHERE vehicle = ?", vehicle)
            standing = review.standing(sorted(aliases))
            run("INSERT INTO standings VALUES (?, ?)", (vehicle, as_text(standing)))
            run("INSERT INTO records VALUES (?, ?)", (vehicle, as_text(review.record())))
            for figure, factor in review.history.scatter().items():
                run(
                    "INSERT INTO scatter VALUES (?, ?, ?, ?)",
                    (vehicle, standing.frame, figure, factor),
                )
        for battery in batteries | self._add_uses(vehicle, review):
            self.update_pack(battery)
        return review

    def update_pack(self, battery: str) -> None:
        self._db.run("DELETE FROM packs WHERE battery = ?", (battery,))
        if uses := self.uses(battery):
            history = self.pack_history(battery, uses)
            self.keep(owner_of_pack(battery), history.newly_opened)
            row = (battery, as_text(history.pack()))
            self._db.run("INSERT INTO packs VALUES (?, ?)", row)

    def _add_uses(self, vehicle: str, review: Review) -> set[str]:
        by_battery = defaultdict(list)
        for entry in review.entries:
            if entry.battery:
                found = [each for each in entry.judgement.reasons if each.battery]
                if entry.copies[0] in review.failed_packs:
                    found.append(Reason(BATTERY, "ground", _FAILED_PACK, battery=entry.battery))
                by_battery[entry.battery].append(
                    Use(vehicle, entry.at, entry.summary, entry.copies, found)
                )
        rows = ((battery, vehicle, as_text(uses)) for battery, uses in by_battery.items())
        self._db.run_many("INSERT INTO uses VALUES (?, ?, ?)", rows)
        return set(by_battery)

    def _fleet_scatter(self, vehicle: str, frame: str) -> dict[str, float]:
        """For each figure, how much more than the prior the other vehicles of that frame vary."""
        by_figure = defaultdict(list)
        query = "SELECT figure, factor FROM scatter WHERE frame = ? AND vehicle != ?"
        for figure, factor in self._db.run(query, (frame, vehicle)):
            by_figure[figure].append(factor)
        medians = {k: statistics.median(v) for k, v in by_figure.items() if len(v) >= _LEAST_PEERS}
        rounded = {k: _FACTOR_STEP * round(v / _FACTOR_STEP) for k, v in medians.items()}
        return {k: min(v, _MOST_FACTOR) for k, v in rounded.items() if v > _LEAST_FACTOR}
