"""What people enter: `profust logbook service`, `signoff`, `correct` and `limit`."""

import logging
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from monitor.cli.escapes import printable
from monitor.cli.logbook_work import print_judgement
from monitor.errors import InputError, brief, suggest
from monitor.logbook.actions import (
    DISMISSED,
    Correction,
    Field,
    Limit,
    Service,
    Signoff,
    services_in,
    struck_services_in,
)
from monitor.logbook.book import Book, open_book
from monitor.logbook.dates import as_date
from monitor.logbook.limits import LIFE
from monitor.logbook.occurrences import OCCURRENCE_KINDS
from monitor.logbook.parts import BATTERY, Part, parts_named_by
from monitor.logbook.standing import Entry
from monitor.logbook.verdicts import Reason
from monitor.logbook.wording import counted, hours_text

log = logging.getLogger("profust")

_DAY = 24 * 3600
_AHEAD_OF_UTC = 14 * 3600  # seconds, in the farthest time zone
_SHORTEST_ID = 6  # characters; fewer digits are a row's number
_OTHER_OCCURRENCE = "other"


def run_service(
    path: Path, vehicle: str, name: str, failed: bool, at: str | None, is_new_part: bool
) -> None:
    part, when = Part.named(name), _date("--at", at)
    with open_book(path) as book:
        if not is_new_part:
            part.check_spelling(book.parts_in_use())
        if at is not None and _is_a_day(at):
            when = _after_the_fault(book.entries(vehicle), part, when)
        before = book.add_service(vehicle, Service(when, name.strip(), failed))
        standing = book.standing(vehicle)
    units = part.units(standing.rotors)
    what = f"all {len(units)} {part.kind}s" if len(units) > 1 else str(part)
    how = "" if not failed else ", one of them failed" if len(units) > 1 else ", as failed"
    age = hours_text(max(map(before.age, units)) - min(map(standing.age, units)))
    print(printable(f"{what} replaced after {age}{how}"))
    print_judgement(path, standing.vehicle, standing.judgement)
    if standing.open_findings:
        log.info("what this part does not answer stays open, until `profust logbook signoff`")


def _after_the_fault(entries: list[Entry], part: Part, midnight: float) -> float:
    """For a day with no time. At midnight, that day's finding would stay open."""
    faults = (
        entry.at
        for entry in entries
        if midnight <= entry.at < midnight + _DAY
        and any(_may_answer(part, each) for each in entry.judgement.reasons if each.rank)
    )
    return max(faults, default=midnight)


def _may_answer(part: Part, reason: Reason) -> bool:
    rotors = reason.named_rotors
    is_of_its_rotor = part.rotor is None or not rotors or part.rotor in rotors
    return is_of_its_rotor and part.kind in parts_named_by(reason.kind)


def run_signoff(
    path: Path,
    vehicle: str | None,
    battery: str | None,
    kind: str | None,
    by: str,
    note: str,
    resets_baseline: bool,
) -> None:
    signoff = Signoff(time.time(), by, note, [], resets_baseline)
    with open_book(path) as book:
        closed = book.sign_off(vehicle, battery, kind, signoff)
        after = book.standing(vehicle) if vehicle else book.pack(battery or "")
    print(f"{counted(len(closed), 'finding')} signed off")
    for each in closed:
        print(f"  {printable(each.text)}")
    role = "vehicle" if vehicle else "battery"
    print_judgement(path, vehicle or battery or "", after.judgement, role)


def run_correct(
    path: Path,
    vehicle: str,
    flight: str | None,
    service: str | None,
    change: tuple[Field, str | bool],
    by: str,
    note: str,
) -> None:
    field, given = change
    with open_book(path) as book:
        vehicle, target, copies = book.standing(vehicle).vehicle, "", []
        value: float | str | bool = given
        if flight is not None:
            record = book.record(vehicle)
            ids = [each.summary.id for each in (*record.entries, *record.struck)]
            entry = [*record.entries, *record.struck][
                _pick("--flight", flight, ids, len(record.entries))
            ]
            target, copies = entry.summary.id, entry.copies
        elif service is not None:
            target = _service_id(book, vehicle, service)
        if field == "date":
            value = _landing(str(given))
        elif field == "occurrence":
            _check_occurrence(book, vehicle, target, str(given), may_be_new=flight is not None)
        book.correct(vehicle, Correction(time.time(), by, note, field, value, target, copies))
        names = [vehicle, *([str(given)] if field == "vehicle" else [])]
        standings = {each.vehicle: each for each in book.standings()}
        print("corrected")
        for name in names:
            if found := standings.get(name):
                print_judgement(path, name, found.judgement)


def _service_id(book: Book, vehicle: str, reference: str) -> str:
    actions = book.actions(vehicle)
    listed = [each.id for each in services_in(actions)]
    struck = sorted(each.id for each in struck_services_in(actions))
    return [*listed, *struck][_pick("--service", reference, [*listed, *struck], len(listed))]


def _pick(flag: str, reference: str, ids: Sequence[str], numbered: int) -> int:
    """The place of the one with that number in `show`, or whose id begins so."""
    if len(reference) < _SHORTEST_ID and reference.isascii() and reference.isdigit():
        if not 1 <= int(reference) <= numbered:
            raise InputError(f"{flag} {reference}: the vehicle has {numbered}, numbered from 1")
        return int(reference) - 1
    places = [i for i, each in enumerate(ids) if each.startswith(reference)]
    if len(places) != 1 or not reference:
        problem = "several have that id" if places else "the vehicle has none with that id"
        raise InputError(f"{flag} {brief(reference)}: {problem}; give its number in `show`")
    return places[0]


def _check_occurrence(book: Book, vehicle: str, target: str, kind: str, may_be_new: bool) -> None:
    kinds = (*OCCURRENCE_KINDS, _OTHER_OCCURRENCE)
    if kind not in (*kinds, DISMISSED):
        raise InputError(f"--occurrence {brief(kind)}: {suggest(kind, kinds)}")
    exists = any(each.id == target for each in book.standing(vehicle).occurrences)
    if not exists and (kind == DISMISSED or not may_be_new):
        raise InputError(f"that {'flight' if may_be_new else 'service'} is no occurrence")


def run_limit(
    path: Path,
    name: str,
    hours: float | None,
    cycles: int | None,
    vehicle: str | None,
    battery: str | None,
    is_new_part: bool,
) -> None:
    part = Part.named(name)
    if part.rotor is not None:
        raise InputError(
            f"--part {brief(name)}: a limit is for a kind of part, such as {part.kind}"
        )
    if battery and (vehicle or part.kind != BATTERY):
        raise InputError("--battery needs --part battery, and no --vehicle")
    with open_book(path) as book:
        if not is_new_part:
            part.check_spelling(book.parts_in_use())
        limit = book.set_limit(Limit(time.time(), part.kind, hours, cycles, vehicle, battery))
        hours, cycles = limit.hours, limit.cycles
        judged = [(each.vehicle, each.judgement) for each in book.standings()]
        judged += [(f"battery {each.battery}", each.judgement) for each in book.packs()]
    limits = [*([f"{hours:g} h"] if hours else []), *([counted(cycles, "cycle")] if cycles else [])]
    print(printable(f"{part.kind}: {' or '.join(limits) or 'no limit'}"))
    for owner, each in judged:
        for reason in (reason for reason in each.reasons if reason.kind == LIFE):
            print(printable(f"  {owner}: {reason.text}"))


def _is_a_day(text: str) -> bool:
    return len(text.strip()) <= len("2026-05-17")


def _landing(text: str) -> float:
    """On a day with no time it is put last, so that no service of that day closes its findings."""
    return min(_date("--date", text) + (_DAY - 1) * _is_a_day(text), time.time())


def _date(flag: str, text: str | None) -> float:
    if text is None:
        return time.time()
    try:
        when = datetime.fromisoformat(text.strip())
        at = as_date(when.replace(tzinfo=when.tzinfo or UTC).timestamp())
    except (ValueError, OverflowError):
        at = None
    if at is None:
        advice = "write a date as 2026-05-17 or 2026-05-17T14:30, from 2002 on"
        raise InputError(f"{flag} {brief(text)}: {advice}")
    if at > time.time() + _AHEAD_OF_UTC:
        raise InputError(f"{flag} {text}: it is in the future")
    return min(at, time.time())  # or it would clear the flights that are still to come
