"""The SQLite file. Each change is one transaction, which also brings the verdicts up to date."""

import math
import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import msgspec

from monitor.errors import InputError, brief, suggest
from monitor.logbook.duplicates import LANDING_TOLERANCE, are_duplicates
from monitor.logbook.entries import Flight, Service, Summary
from monitor.logbook.history import History, Standing
from monitor.logbook.parts import Part
from monitor.logbook.verdicts import Judgement

SCHEMA_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"PFLB")
# `judgement` and `vehicles` are worked out from the rest. Times are Unix seconds.
_SCHEMA = (
    """CREATE TABLE flights (
        number INTEGER PRIMARY KEY, vehicle TEXT NOT NULL, id TEXT NOT NULL,
        at REAL NOT NULL, is_dated INTEGER NOT NULL, source TEXT NOT NULL, autopilot TEXT,
        summary TEXT NOT NULL, judgement TEXT
    )""",
    "CREATE INDEX flights_by_id ON flights (vehicle, id)",
    "CREATE INDEX flights_by_date ON flights (vehicle, at)",
    "CREATE INDEX flights_by_autopilot ON flights (autopilot, vehicle)",
    """CREATE TABLE services (
        vehicle TEXT NOT NULL, at REAL NOT NULL, part TEXT NOT NULL, failed INTEGER NOT NULL,
        UNIQUE (vehicle, at, part)
    )""",
    "CREATE TABLE files (digest TEXT PRIMARY KEY, flights INTEGER NOT NULL)",
    "CREATE TABLE vehicles (vehicle TEXT PRIMARY KEY, standing TEXT NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {SCHEMA_VERSION}",
)
_WAIT_SECONDS = 60.0  # for another writer
_LONGER_SECONDS = 0.5  # by which a summary must be longer than its duplicate, to replace it
_ONE_IMPORT_SECONDS = 3600.0  # within which added logs are taken for one batch
_MOST_SUGGESTED = 10

_summary = msgspec.json.Decoder(Summary).decode
_judgement = msgspec.json.Decoder(Judgement).decode
_standing = msgspec.json.Decoder(Standing).decode


class Entry(NamedTuple):
    at: float
    source: str
    summary: Summary
    judgement: Judgement


class _Duplicate(NamedTuple):
    number: int
    seconds: float


@contextmanager
def open_book(path: Path, create: bool = False) -> Iterator["Book"]:
    if path.is_dir():
        raise InputError(f"{path}: it is a folder; the book comes first, and is one file")
    if not create and not path.exists():
        raise InputError(f"{path}: there is no such book; `profust logbook add` begins one")
    # Even a reader may have to write, to roll back what a killed writer left.
    address = f"{path.absolute().as_uri()}?mode={'rwc' if create else 'rw'}"
    with _as_input_error(path):
        connection = sqlite3.connect(address, _WAIT_SECONDS, isolation_level=None, uri=True)
        try:
            yield Book(path, connection)
        finally:
            connection.close()


@contextmanager
def _as_input_error(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, msgspec.DecodeError) as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_NOTADB:
            raise InputError(f"{path}: it is not a logbook") from None
        raise InputError(f"{path}: the book cannot be used: {error}") from None


class Book:
    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path, self._connection, self._run = path, connection, connection.execute
        if self._is_blank():
            # SQLite takes a file of one byte for an empty one.
            if path.stat().st_size == 1:
                raise InputError(f"{path}: it is not a logbook")
            with self._transaction("IMMEDIATE"):
                for statement in _SCHEMA if self._is_blank() else ():
                    self._run(statement)
        if self._scalar("PRAGMA application_id") != _APPLICATION_ID:
            raise InputError(f"{path}: it is some other program's database, and not a logbook")
        if (version := self._scalar("PRAGMA user_version")) != SCHEMA_VERSION:
            raise InputError(
                f"{path}: its schema is version {version}, so it needs a newer profust"
            )

    def _scalar(self, query: str, *values: object) -> object:
        row = self._run(query, values).fetchone()
        return row[0] if row else None

    def _is_blank(self) -> bool:
        return not self._scalar("SELECT count(*) FROM sqlite_master")

    @contextmanager
    def _transaction(self, kind: str) -> Iterator[None]:
        with _as_input_error(self.path), self._connection:
            self._run(f"BEGIN {kind}")
            yield

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """What is read within this is of one moment."""
        with self._transaction("DEFERRED"):
            yield

    def flights_in_file(self, digest: str) -> int | None:
        """None if that file has not been added."""
        count = self._scalar("SELECT flights FROM files WHERE digest = ?", digest)
        return count if isinstance(count, int) else None

    def name_of(self, flight: Flight) -> str:
        """An autopilot whose flights have all been put under one name keeps that name."""
        query = "SELECT DISTINCT vehicle FROM flights WHERE autopilot = ? LIMIT 2"
        names = self._run(query, (flight.autopilot,)).fetchall()
        is_unnamed = flight.vehicle == flight.autopilot
        return str(names[0][0]) if is_unnamed and len(names) == 1 else flight.vehicle

    def add(self, flights: Iterable[Flight], files: Iterable[tuple[str, int]] = ()) -> list[str]:
        """Gives the vehicle of each flight that is new. One with no date is dated now."""
        added: list[str] = []
        changed: dict[str, float] = {}
        with self._transaction("IMMEDIATE"):
            for flight in flights:
                vehicle, summary = self.name_of(flight), flight.summary
                if duplicate := self._find_duplicate(vehicle, flight):
                    if duplicate.seconds > summary.seconds - _LONGER_SECONDS:
                        continue
                    self._run("DELETE FROM flights WHERE number = ?", (duplicate.number,))
                at = flight.date or time.time()
                if flight.date and flight.source:
                    self._backdate_undated(vehicle, at - summary.seconds)
                columns = (flight.date is not None, flight.source, flight.autopilot, _text(summary))
                self._run(
                    "INSERT INTO flights VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, NULL)",
                    (vehicle, summary.id, at, *columns),
                )
                added.append(vehicle)
                changed[vehicle] = min(changed.get(vehicle, at), at - summary.seconds)
            self._connection.executemany("INSERT OR IGNORE INTO files VALUES (?, ?)", files)
            for vehicle, since in changed.items():
                self._judge_again(vehicle, since)
        return added

    def add_service(self, vehicle: str, service: Service) -> Standing:
        """Gives the vehicle's standing from before."""
        with self._transaction("IMMEDIATE"):
            before, rotor = self.standing(vehicle), Part.named(service.part).rotor
            # A vehicle whose logs have no motors may have any number.
            most = before.rotors if before.frame else math.inf
            if rotor is not None and not 1 <= rotor <= most:
                raise InputError(
                    f"--part {brief(service.part)}: {vehicle} has rotors 1 to {before.rotors}"
                )
            row = (vehicle, service.at, service.part, service.failed)
            self._run("INSERT OR REPLACE INTO services VALUES (?, ?, ?, ?)", row)
            self._judge_again(vehicle, service.at)
        return before

    def judge(self, flight: Flight) -> Judgement:
        """As its vehicle's next flight, leaving it out of the history if it is there."""
        with self.snapshot():
            vehicle = self.name_of(flight)
            duplicate = self._find_duplicate(vehicle, flight)
            history = self._replay(vehicle, math.inf, duplicate.number if duplicate else None)
        return history.judge(flight.summary)

    def standings(self) -> list[Standing]:
        return [_standing(text) for (text,) in self._run("SELECT standing FROM vehicles")]

    def standing(self, vehicle: str) -> Standing:
        if text := self._scalar("SELECT standing FROM vehicles WHERE vehicle = ?", vehicle):
            return _standing(str(text))
        names = [name for (name,) in self._run("SELECT vehicle FROM vehicles")]
        hint = suggest(vehicle, names)
        if hint.count(",") >= _MOST_SUGGESTED:
            hint = "`profust logbook show` lists those that have"
        raise InputError(f"{self.path}: vehicle {brief(vehicle)} has no flights; {hint}")

    def entries(self, vehicle: str) -> list[Entry]:
        return [
            Entry(at, source, _summary(summary), _judgement(judged))
            for _, at, source, summary, judged in self._rows(vehicle)
        ]

    def services(self, vehicle: str) -> list[Service]:
        query = "SELECT at, part, failed FROM services WHERE vehicle = ? ORDER BY at, rowid"
        return [
            Service(at, part, bool(failed)) for at, part, failed in self._run(query, (vehicle,))
        ]

    def _rows(self, vehicle: str) -> list[tuple[int, float, str, str, str]]:
        columns = "number, at, source, summary, judgement"
        query = f"SELECT {columns} FROM flights WHERE vehicle = ? ORDER BY at, number"
        return self._run(query, (vehicle,)).fetchall()

    def _backdate_undated(self, vehicle: str, take_off: float) -> None:
        """Logs with no date that were added just before the newest dated one were flown before it.

        If they stayed dated now, they would count as the latest flights and set the verdict.
        """
        self._run(
            """UPDATE flights SET at = :at
            WHERE vehicle = :vehicle AND NOT is_dated AND source != '' AND at > max(:at, :recently)
            AND NOT EXISTS (
                SELECT 1 FROM flights WHERE vehicle = :vehicle AND is_dated AND at > :at
            )""",
            {"vehicle": vehicle, "at": take_off, "recently": time.time() - _ONE_IMPORT_SECONDS},
        )

    def _find_duplicate(self, vehicle: str, flight: Flight) -> _Duplicate | None:
        """The same flight, if it is stored: by its id, or among those that landed nearest to it."""
        rows = "SELECT number, at, is_dated, source, summary FROM flights WHERE vehicle = ? AND"
        if flight.date:
            nearest, since = "at > ? ORDER BY at LIMIT 3", flight.date - flight.summary.seconds
        else:
            nearest, since = "at > ? ORDER BY at DESC LIMIT 1", time.time() - LANDING_TOLERANCE
        for test, value in (("id = ?", flight.summary.id), (nearest, since)):
            for number, at, is_dated, source, text in self._run(
                f"{rows} {test}", (vehicle, value)
            ).fetchall():
                other = Flight(vehicle, _summary(text), at if is_dated else None, source)
                if are_duplicates(flight, other):
                    return _Duplicate(number, other.summary.seconds)
        return None

    def _judge_again(self, vehicle: str, since: float) -> None:
        standing = _text(self._replay(vehicle, since).standing())
        self._run("INSERT OR REPLACE INTO vehicles VALUES (?, ?)", (vehicle, standing))

    def _replay(self, vehicle: str, since: float, without: int | None = None) -> History:
        """Flights from `since` on are judged afresh, and their verdicts are stored."""
        history, services = History(vehicle), self.services(vehicle)[::-1]
        for number, at, _, text, stored in self._rows(vehicle):
            while services and services[-1].at < at:
                history.add_service(services.pop())
            if number == without:
                continue
            summary = _summary(text)
            if at < since:
                judged = _judgement(stored)
            elif (updated := _text(judged := history.judge(summary))) != stored:
                self._run("UPDATE flights SET judgement = ? WHERE number = ?", (updated, number))
            history.add_flight(at, summary, judged)
        while services:
            history.add_service(services.pop())
        return history


def _text(value: msgspec.Struct) -> str:
    return msgspec.json.encode(value).decode()
