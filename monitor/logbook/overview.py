"""What `show` reports of the fleet or of a vehicle, as plain data for JSON, tables and pages."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import msgspec
import numpy as np

from monitor.logbook.actions import (
    Correction,
    Limit,
    Service,
    Signoff,
    services_in,
    struck_services_in,
)
from monitor.logbook.batteries import Pack
from monitor.logbook.book import Book
from monitor.logbook.dates import date_text
from monitor.logbook.entries import Summary
from monitor.logbook.limits import Limits
from monitor.logbook.parts import PER_ROTOR, Part
from monitor.logbook.safety_case import occurrence_view, safety_case
from monitor.logbook.standing import Entry, Standing
from monitor.logbook.verdicts import VERDICTS, Reason, judgement
from monitor.logbook.wording import View

# A failure in flight costs as much as so many planned replacements, unless the user says otherwise.
FAILURE_COST = 10.0


def fleet_view(book: Book, failure_cost: float = FAILURE_COST, target: float | None = None) -> View:
    with book.snapshot():
        standings, packs, limits = book.standings(), book.packs(), book.limits()
    lives, case = _lives(standings, failure_cost), safety_case(standings, target)
    totals = {"vehicles": len(standings), "flights": sum(each.flights for each in standings)}
    return {
        "fleet": totals | _demonstrated(case["occurrence_count"], sum(s.hours for s in standings)),
        "vehicles": sorted((_row(each, lives) for each in standings), key=_urgency),
        "lives": lives,
        "batteries": sorted(
            map(_pack_row, packs), key=lambda each: -VERDICTS.index(each["verdict"])
        ),
        "limits": [_action(each) for each in limits.in_force()],
        "safety_case": case,
    }


def vehicle_view(
    book: Book, vehicle: str, failure_cost: float = FAILURE_COST, target: float | None = None
) -> View:
    return next(vehicle_views(book, [vehicle], _lives(book.standings(), failure_cost), target))


def vehicle_views(
    book: Book, vehicles: Sequence[str], lives: list[View], target: float | None = None
) -> Iterator[View]:
    for vehicle in vehicles:
        with book.snapshot():
            standing, record = book.standing(vehicle), book.record(vehicle)
            actions, limits = book.actions(vehicle), book.limits()
            used = sorted({each.battery for each in record.entries if each.battery})
            packs = [book.pack(each) for each in used]
            found = [*standing.open_findings, *(each.reason for each in record.closed)]
            opening = opening_flights(book, [standing.vehicle], found)
        services, struck = services_in(actions), struck_services_in(actions)
        shares = {"shares": standing.usual_shares} if standing.usual_shares else {}
        yield _row(standing, lives) | {
            **({"frame": standing.frame} if standing.frame else {}),
            **({"aliases": standing.aliases} if standing.aliases else {}),
            "open_findings": msgspec.to_builtins(standing.open_findings),
            "closed_findings": [_dated(each, each.at) for each in record.closed],
            "opening_flights": opening,
            "occurrences": list(map(occurrence_view, standing.occurrences)),
            "usual": shares | {key: _rounded(value) for key, value in standing.usual.items()},
            "parts": _limited(list(_parts(standing, lives)), standing, limits),
            "batteries": list(map(_pack_row, packs)),
            "lives": lives,
            "services": list(map(_service, services)),
            "service_ids": [each.id for each in services],
            "struck_services": [_service(each) | {"id": each.id} for each in struck],
            "signoffs": [_action(each) for each in actions if isinstance(each, Signoff)],
            "corrections": [_action(each) for each in actions if isinstance(each, Correction)],
            "flights": list(map(_flight, record.entries)),
            "struck_flights": list(map(_flight, record.struck)),
            "safety_case": safety_case([standing], target),
        }


def battery_view(book: Book, battery: str) -> View:
    with book.snapshot():
        pack, uses = book.pack(battery), book.uses(battery)
        places = {(p["vehicle"], p["id"], p["at"]): p for p in _numbered(book, pack.vehicles)}
    flights = [
        places[each.vehicle, each.summary.id, date_text(each.at)] | _summary(each.summary)
        for each in uses
    ]
    found = [*pack.judgement.reasons, *(each.reason for each in pack.closed)]
    return _pack_row(pack) | {
        "open_findings": msgspec.to_builtins([r for r in pack.judgement.reasons if r.since]),
        "closed_findings": [_dated(each, each.at) for each in pack.closed],
        "opening_flights": _that_opened(places.values(), found),
        "flights": flights,
    }


def opening_flights(book: Book, vehicles: Iterable[str], reasons: Iterable[Reason]) -> list[View]:
    """The flights that opened those findings. A pack's may be on any vehicle that it has flown."""
    if not (found := [each for each in reasons if each.since]):
        return []
    with book.snapshot():
        packs = [book.pack(each) for each in {each.battery for each in found} if each]
        names = {*vehicles, *(name for each in packs for name in each.vehicles)}
        return _that_opened(_numbered(book, sorted(names)), found)


def _that_opened(flights: Iterable[View], reasons: Iterable[Reason]) -> list[View]:
    wanted = {(each.flight, each.since) for each in reasons}
    return [each for each in flights if (each["id"], each["at"]) in wanted]


def _numbered(book: Book, vehicles: Iterable[str]) -> Iterator[View]:
    for vehicle in vehicles:
        for number, entry in enumerate(book.entries(vehicle), start=1):
            place = {"vehicle": vehicle, "number": number, "id": entry.summary.id}
            yield {"at": date_text(entry.at), "date_source": entry.date_source} | place


def _service(service: Service) -> View:
    return {"at": date_text(service.at), "part": service.part, "failed": service.failed}


def _flight(entry: Entry) -> View:
    """Its verdict is the vehicle's after it. A reason with `since` is from an earlier flight."""
    own, files = entry.judgement, [each for each in entry.sources if each.name]
    judged = judgement([*own.reasons, *entry.carried], own.trends, own.notes)
    return {
        "at": date_text(entry.at),
        "date_source": entry.date_source,
        **({"date_doubt": entry.doubt} if entry.doubt else {}),
        **({"source": files[0].name} if files else {}),
        "sources": msgspec.to_builtins(entry.sources),
        **msgspec.to_builtins(judged),
        "own_verdict": own.verdict,
        **_summary(entry.summary),
        **({"battery": entry.battery} if entry.battery else {}),
    }


def _summary(summary: Summary) -> View:
    return {key: value for key, value in msgspec.to_builtins(summary).items() if key != "sketch"}


def _action(action: Correction | Signoff | Limit) -> View:
    """Without the numbers of the copies, which mean nothing outside the file."""
    fields = {k: v for k, v in _dated(action, action.at).items() if k not in ("type", "copies")}
    if isinstance(action, Signoff):
        fields["findings"] = list(dict.fromkeys(each.kind for each in action.findings))
    elif isinstance(action, Correction) and action.field == "date":
        fields["value"] = date_text(float(action.value))
    return {key: value for key, value in fields.items() if value is not None}


def _dated(item: msgspec.Struct, at: float) -> View:
    return {**msgspec.to_builtins(item), "at": date_text(at)}


def _pack_row(pack: Pack) -> View:
    return {
        "battery": pack.battery,
        **msgspec.to_builtins(pack.judgement),
        "flight_count": pack.flights,
        "cycles": pack.cycles,
        "hours": round(pack.hours, 4),
        "vehicles_flown": pack.vehicles,
        "last_flight": date_text(pack.last_flight),
        "latest": pack.latest,
        "usual": {key: _rounded(value) for key, value in pack.usual.items()},
    }


def _limited(parts: list[View], standing: Standing, limits: Limits) -> list[View]:
    by_name = {each["part"]: each for each in parts}
    for unit, limit in limits.limited_parts(standing):
        row = by_name.setdefault(
            str(unit), {"part": str(unit), "hours": round(standing.age(unit), 4)}
        )
        row |= {"limit_hours": limit.hours} if limit.hours else {}
        row |= (
            {"limit_cycles": limit.cycles, "cycles": standing.cycles_of(unit)}
            if limit.cycles
            else {}
        )
    return list(by_name.values())


def _row(standing: Standing, lives: list[View]) -> View:
    row = {"vehicle": standing.vehicle, **msgspec.to_builtins(standing.judgement)}
    row |= {"flight_count": standing.flights, "hours": round(standing.hours, 4)}
    row |= {"battery": standing.battery} if standing.battery else {}
    if simulated := standing.flights - standing.cycles:
        row["simulated_count"] = simulated
    row |= {"date_sources": standing.unsure_at} if standing.unsure_at else {}
    row["last_flight"] = date_text(standing.last_flight)
    if planned := list(_parts(standing, [each for each in lives if "period" in each])):
        row["next_service"] = min(planned, key=lambda each: each["due_in"])
    return row


def _urgency(row: View) -> tuple[int, float, float, bool, str]:
    left = row["trends"][0]["flights_left"] if row["trends"] else math.inf
    due_in = row["next_service"]["due_in"] if "next_service" in row else math.inf
    return -VERDICTS.index(row["verdict"]), left, due_in, not row["reasons"], row["vehicle"]


def _parts(standing: Standing, lives: list[View]) -> Iterator[View]:
    for life in lives:
        for unit in Part(life["part"]).units(standing.rotors):
            age = standing.age(unit)
            due = {"due_in": round(life["period"] - age, 4)} if "period" in life else {}
            yield {"part": str(unit), "hours": round(age, 4)} | due


def _demonstrated(failures: int, hours: float) -> View:
    from monitor.logbook.life_data import demonstrated_rate  # scipy is slow to load

    rate = {"demonstrated_rate": _rounded(demonstrated_rate(failures, hours))} if hours else {}
    return {"hours": round(hours, 4), "failures": failures} | rate


def _lives(standings: Sequence[Standing], failure_cost: float) -> list[View]:
    """Parts that are still in use, or were removed before they failed, are right-censored."""
    from monitor.logbook.life_data import fit_life, service_period

    lifetimes: dict[str, list[tuple[float, bool]]] = defaultdict(list)
    for standing in standings:
        for kind, hours, failed in standing.removed:
            lifetimes[kind].append((hours, failed))
    lives = []
    # Until some part of a rotor has been replaced, the rotor counts as one.
    whole_rotor = {"rotor"} if lifetimes.keys().isdisjoint(PER_ROTOR) else set()
    for kind in sorted({"battery", *whole_rotor, *lifetimes}):
        part = Part(kind)
        censored = [
            (each.age(unit), False) for each in standings for unit in part.units(each.rotors)
        ]
        ages, has_failed = np.array(lifetimes[kind] + censored, dtype=float).reshape(-1, 2).T
        life = {"part": kind} | _demonstrated(int(has_failed.sum()), float(ages.sum()))
        if fit := fit_life(ages, has_failed):
            for name, (value, *bounds) in fit._asdict().items():
                life[name] = _rounded(value)
                if all(map(math.isfinite, bounds)):
                    life[f"{name}_bounds"] = list(map(_rounded, bounds))
            if period := service_period(fit, failure_cost):
                life["period"] = _rounded(period)
        lives.append(life)
    return lives


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")
