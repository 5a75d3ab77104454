"""The overview's tables in words, which the terminal and the pages share."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from monitor.logbook.figures import SHARES, figures_of

View = dict[str, Any]


class Column(NamedTuple):
    heading: str  # which may be a user's text
    role: str = "text"  # or else number, verdict, vehicle, date or why


class Table(NamedTuple):
    title: str
    columns: tuple[Column, ...]
    rows: Sequence[tuple[str, ...]]


UNPROVED = "go, unproved"
_VERDICT, _WHY = Column("verdict", "verdict"), Column("why", "why")
_PART, _HOURS = Column("part"), Column("hours", "number")
# What was found in flight may have a user's advice after it, with colons of its own.
_FOUND_IN_FLIGHT = re.compile(r"(.* \(\w+ in flight\)): ", re.DOTALL)


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def hours_text(hours: float) -> str:
    return f"{hours:,.1f} h" if abs(hours) >= 1 else f"{60 * hours:.0f} min"


def verdict_text(judged: View) -> str:
    """A `go` has reasons only for what could not be judged, and must not pass for a plain one."""
    return UNPROVED if judged["verdict"] == "go" and judged["reasons"] else judged["verdict"]


def remarks(judged: View) -> list[str]:
    return [each["text"] for each in (*judged["reasons"], *judged["trends"])]


def fleet_line(view: View) -> str:
    fleet = view["fleet"]
    text = f"{counted(fleet['vehicles'], 'vehicle')}, {counted(fleet['flights'], 'flight')}, "
    text += f"{hours_text(fleet['hours'])}, {counted(fleet['failures'], 'failure')}"
    if rate := fleet.get("demonstrated_rate"):
        text += f": under {rate:.3g} failures a flight hour, at 95 %"
    return text


def vehicle_line(view: View) -> str:
    flights, last = counted(view["flight_count"], "flight"), _minute(view["last_flight"])
    return f"{flights}, {hours_text(view['hours'])}; the last on {last} UTC"


def fleet_table(view: View) -> Table:
    rows = [
        (
            *(verdict_text(each), each["vehicle"], str(each["flight_count"])),
            *(f"{each['hours']:.2f}", each["last_flight"][:10]),
            "\n".join([*_headlines(each), *_forecasts(each)]),
        )
        for each in view["vehicles"]
    ]
    columns = (_VERDICT, Column("vehicle", "vehicle"), Column("flights", "number"), _HOURS)
    return Table("Fleet", (*columns, Column("last flight", "date"), _WHY), rows)


def flights_table(view: View) -> Table:
    """The latest first."""
    figures = figures_of(view["flights"])
    rows = [
        (
            *(str(number), _minute(flight["at"]), verdict_text(flight)),
            f"{flight['seconds'] / 60:.1f}",
            " ".join(f"{share:.2f}" for share in SHARES.value_in(flight) or ()),
            *(
                _cell(each.value_in(flight), each.figure.cell, each.figure.scale)
                for each in figures
            ),
            "\n".join(_headlines(flight)),
        )
        for number, flight in enumerate(view["flights"], start=1)
    ]
    columns = (
        *(Column("#", "number"), Column("landed, UTC"), _VERDICT, Column("minutes", "number")),
        Column(SHARES.figure.label),
        *(Column(each.figure.heading or each.figure.label, "number") for each in figures),
    )
    return Table("Flights", (*columns, _WHY), rows[::-1])


def parts_table(view: View) -> Table:
    rows = [(each["part"], f"{each['hours']:.2f}", _due(each)) for each in view["parts"]]
    return Table("Parts", (_PART, _HOURS, Column("next service")), rows)


def services_table(view: View) -> Table:
    rows = [
        (_minute(each["at"]), each["part"], "failed" if each["failed"] else "replaced")
        for each in reversed(view["services"])
    ]
    return Table("Services", (Column("when, UTC"), _PART, Column("what")), rows)


def lives_table(view: View) -> Table:
    rows = [
        (
            *(each["part"], f"{each['hours']:,.2f}", str(each["failures"])),
            _cell(each.get("demonstrated_rate"), "{:.3g} /h"),
            *(_bounded(each, "shape"), _bounded(each, "scale")),
            hours_text(each["period"]) if "period" in each else "",
        )
        for each in view["lives"]
        if each["hours"]
    ]
    estimates = map(Column, ("rate under", "shape", "scale, h", "replace at"))
    columns = (_PART, _HOURS, Column("failures", "number"), *estimates)
    return Table("The fleet's lives, at 95 %", columns, rows)


def _headlines(judged: View) -> list[str]:
    """The reasons without their advice, which in a list would only repeat."""
    return [
        found[1] if (found := _FOUND_IN_FLIGHT.match(text)) else text.rsplit(": ", 1)[0]
        for text in (each["text"] for each in judged["reasons"])
    ]


def _forecasts(row: View) -> Iterator[str]:
    yield from (each["text"] for each in row["trends"])
    if service := row.get("next_service"):
        yield f"{service['part']}: service {_due(service)}"


def _due(part: View) -> str:
    if (due_in := part.get("due_in")) is None:
        return ""
    return f"in {hours_text(due_in)}" if due_in >= 0 else f"overdue by {hours_text(-due_in)}"


def _cell(value: float | None, pattern: str, scale: float = 1.0) -> str:
    return "" if value is None else pattern.format(value * scale)


def _bounded(life: View, key: str) -> str:
    if key not in life:
        return ""
    value, low, high = (
        f"{each:.0f}" if 100 <= each < 1e6 else f"{each:.3g}"
        for each in (life[key], *life[f"{key}_bounds"])
    )
    return f"{value} ({low} to {high})"


def _minute(date: str) -> str:
    return date[:16].replace("T", " ")
