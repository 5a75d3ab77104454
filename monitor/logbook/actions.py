"""What people enter in a book. An entry is only ever added, and a later one overrides it."""

import hashlib
from collections.abc import Sequence
from typing import Literal

from msgspec import Struct

from monitor.logbook.verdicts import Verdict


class Service(Struct, frozen=True, tag="service"):
    """A part was replaced."""

    at: float  # Unix time, as in each of these
    part: str
    failed: bool

    @property
    def id(self) -> str:
        return hashlib.blake2b(f"{self.at:.3f} {self.part}".encode(), digest_size=4).hexdigest()


class Signed(Struct, frozen=True):
    """A finding as the person saw it. One that they did not see stays open."""

    kind: str
    rotor: int | None
    verdict: Verdict
    copies: list[int]  # the numbers of the stored copies of the flights that had it


class Signoff(Struct, frozen=True, tag="signoff"):
    at: float
    by: str
    note: str
    findings: list[Signed]
    resets_baseline: bool = False


Field = Literal["date", "vehicle", "struck", "simulated", "battery", "occurrence"]
DISMISSED = "dismissed"  # as the value of an `occurrence`


class Correction(Struct, frozen=True, tag="correction"):
    """It is of a flight, of a service, or with neither, of all of a vehicle's flights."""

    at: float
    by: str
    note: str
    field: Field
    value: float | str | bool
    target: str = ""  # the id of that flight or service
    copies: list[int] = []


class Limit(Struct, frozen=True, tag="limit"):
    """A maker's life limit for a kind of part: in the whole fleet, a vehicle, or one pack."""

    at: float
    part: str
    hours: float | None
    cycles: int | None
    vehicle: str | None = None
    battery: str | None = None


Action = Service | Signoff | Correction | Limit


def services_in(actions: Sequence[Action]) -> list[Service]:
    """Those that are not struck out, in order. One that is entered twice counts once."""
    struck = {key for key, each in service_corrections(actions, "struck").items() if each.value}
    by_id = {each.id: each for each in actions if type(each) is Service}
    return sorted((by_id[key] for key in by_id.keys() - struck), key=lambda s: (s.at, s.part))


def struck_services_in(actions: Sequence[Action]) -> list[Service]:
    by_id = {each.id: each for each in actions if type(each) is Service}
    for each in services_in(actions):
        del by_id[each.id]
    return list(by_id.values())


def service_corrections(actions: Sequence[Action], field: Field) -> dict[str, Correction]:
    """The latest of that field for each service, by its id."""
    of_services = (each for each in actions if type(each) is Correction and not each.copies)
    return {each.target: each for each in of_services if each.field == field}
