"""What is written in a book: flights, as monitors sum them up, and services."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from msgspec import Meta, Struct

# Unix times from 2001 to 2100. A clock outside them counts from power-on, or is wrong.
EARLIEST_DATE, LATEST_DATE = 1e9, 4.1e9

_Time = Annotated[float, Meta(gt=-1e12, lt=1e12)]
_Amount = Annotated[float, Meta(ge=0, le=1e12)]
_Word = Annotated[str, Meta(min_length=1, max_length=200)]


class Finding(Struct, frozen=True, omit_defaults=True):
    """The worst of one kind in a flight, and for how many seconds that kind was active."""

    kind: _Word
    status: Literal["warning", "critical", "stale"]
    text: str
    seconds: _Amount
    rotor: Annotated[int, Meta(ge=1, le=1000)] | None = None


class Summary(Struct, frozen=True, omit_defaults=True):
    """A message on `flights`. docs/messages.md gives the units."""

    id: _Word
    start: _Time
    end: _Time
    seconds: _Amount
    landed: bool
    findings: Annotated[list[Finding], Meta(max_length=100)]
    frame: _Word | None = None
    steady_seconds: _Amount | None = None
    shares: Annotated[list[Annotated[float, Meta(ge=0, le=100)]], Meta(max_length=32)] | None = None
    hover_thrust: _Amount | None = None
    vibration: _Amount | None = None
    battery_resistance: _Amount | None = None
    charge_used: _Amount | None = None


class Flight(Struct, frozen=True):
    vehicle: str
    summary: Summary
    date: float | None  # the Unix time of its landing, if it knows that itself
    source: str  # a file's name, or empty if it was heard live
    autopilot: str | None = None


class Service(Struct, frozen=True):
    at: float  # Unix time
    part: str
    failed: bool


def as_date(seconds: float) -> float | None:
    return seconds if EARLIEST_DATE < seconds < LATEST_DATE else None


def date_text(at: float) -> str:
    return f"{datetime.fromtimestamp(at, UTC):%Y-%m-%dT%H:%M:%SZ}"
