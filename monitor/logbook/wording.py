"""The overview's tables in words, which the terminal and the pages share."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

View = dict[str, Any]


class Table(NamedTuple):
    title: str
    headings: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]


UNPROVED = "go, unproved"
NUMBERS = frozenset({"flights", "hours", "minutes", "failures", "hover", "m/s²", "mΩ", "Ah", "#"})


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
            "\n".join([*_headlines(each), *_outlook(each)]),
        )
        for each in view["vehicles"]
    ]
    return Table("Fleet", ("verdict", "vehicle", "flights", "hours", "last flight", "why"), rows)


def flights_table(view: View) -> Table:
    """The latest first."""
    rows = [
        (
            *(str(number), _minute(each["at"]), verdict_text(each)),
            f"{each['seconds'] / 60:.1f}",
            " ".join(f"{share:.2f}" for share in each.get("shares", ())),
            _figure(each, "hover_thrust", "{:.0%}"),
            _figure(each, "vibration", "{:.1f}"),
            _figure(each, "battery_resistance", "{:.0f}", 1e3),
            _figure(each, "charge_used", "{:.2f}"),
            "\n".join(_headlines(each)),
        )
        for number, each in enumerate(view["flights"], start=1)
    ]
    figures = ("minutes", "rotors' shares", "hover", "m/s²", "mΩ", "Ah")
    return Table("Flights", ("#", "landed, UTC", "verdict", *figures, "why"), rows[::-1])


def parts_table(view: View) -> Table:
    rows = [(each["part"], f"{each['hours']:.2f}", _due(each)) for each in view["parts"]]
    return Table("Parts", ("part", "hours", "next service"), rows)


def services_table(view: View) -> Table:
    rows = [
        (_minute(each["at"]), each["part"], "failed" if each["failed"] else "replaced")
        for each in reversed(view["services"])
    ]
    return Table("Services", ("when, UTC", "part", "what"), rows)


def lives_table(view: View) -> Table:
    rows = [
        (
            *(each["part"], f"{each['hours']:,.2f}", str(each["failures"])),
            _figure(each, "demonstrated_rate", "{:.3g} /h"),
            *(_bounded(each, "shape"), _bounded(each, "scale")),
            hours_text(each["period"]) if "period" in each else "",
        )
        for each in view["lives"]
        if each["hours"]
    ]
    headings = ("part", "hours", "failures", "rate under", "shape", "scale, h", "replace at")
    return Table("The fleet's lives, at 95 %", headings, rows)


def _headlines(judged: View) -> list[str]:
    """The reasons without their advice, which in a list would only repeat."""
    return [each["text"].rsplit(": ", 1)[0] for each in judged["reasons"]]


def _outlook(row: View) -> Iterator[str]:
    yield from (each["text"] for each in row["trends"])
    if service := row.get("next_service"):
        yield f"{service['part']}: service {_due(service)}"


def _due(part: View) -> str:
    if (due_in := part.get("due_in")) is None:
        return ""
    return f"in {hours_text(due_in)}" if due_in >= 0 else f"overdue by {hours_text(-due_in)}"


def _figure(view: View, key: str, pattern: str, scale: float = 1.0) -> str:
    return pattern.format(view[key] * scale) if key in view else ""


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
