"""What `show` reports of the fleet or of a vehicle, as plain data for JSON, tables and pages."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import msgspec
import numpy as np

from monitor.logbook.book import Book, Entry
from monitor.logbook.entries import date_text
from monitor.logbook.history import Standing
from monitor.logbook.parts import PER_ROTOR, Part
from monitor.logbook.verdicts import VERDICTS
from monitor.logbook.wording import View

# A failure in flight costs as much as so many planned replacements, unless the user says otherwise.
FAILURE_COST = 10.0


def fleet_view(book: Book, failure_cost: float = FAILURE_COST) -> View:
    standings = book.standings()
    lives = _lives(standings, failure_cost)
    vehicles = sorted((_row(each, lives) for each in standings), key=_urgency)
    return {"fleet": _totals(standings), "vehicles": vehicles, "lives": lives}


def vehicle_view(book: Book, vehicle: str, failure_cost: float = FAILURE_COST) -> View:
    return next(vehicle_views(book, [vehicle], _lives(book.standings(), failure_cost)))


def vehicle_views(book: Book, vehicles: Sequence[str], lives: list[View]) -> Iterator[View]:
    for vehicle in vehicles:
        with book.snapshot():
            standing, entries = book.standing(vehicle), book.entries(vehicle)
            services = book.services(vehicle)
        shares = {"shares": standing.usual_shares} if standing.usual_shares else {}
        yield _row(standing, lives) | {
            **({"frame": standing.frame} if standing.frame else {}),
            "usual": shares | {key: _rounded(value) for key, value in standing.usual.items()},
            "parts": list(_parts(standing, lives)),
            "lives": lives,
            "services": [
                {"at": date_text(each.at), "part": each.part, "failed": each.failed}
                for each in services
            ],
            "flights": [_flight(each) for each in entries],
        }


def _flight(entry: Entry) -> View:
    source = {"source": entry.source} if entry.source else {}
    fields = msgspec.to_builtins(entry.judgement) | msgspec.to_builtins(entry.summary)
    return {"at": date_text(entry.at), **source, **fields}


def _row(standing: Standing, lives: list[View]) -> View:
    row = {"vehicle": standing.vehicle, **msgspec.to_builtins(standing.judgement)}
    row |= {"flight_count": standing.flights, "hours": round(standing.hours, 4)}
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


def _totals(standings: Sequence[Standing]) -> View:
    failures = sum(failed for each in standings for *_, failed in each.removed)
    totals = {"vehicles": len(standings), "flights": sum(each.flights for each in standings)}
    return totals | _demonstrated(failures, sum(each.hours for each in standings))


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
                life |= {name: _rounded(value), f"{name}_bounds": list(map(_rounded, bounds))}
            if period := service_period(fit, failure_cost):
                life["period"] = _rounded(period)
        lives.append(life)
    return lives


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")
