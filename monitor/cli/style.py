"""How health looks in a terminal."""

from rich.text import Text

_COLOURS = {
    "ok": "green",
    "warning": "yellow",
    "critical": "bold red",
    "stale": "magenta",
    "idle": "dim",
}


def status_text(status: str) -> Text:
    return Text(status, style=_COLOURS.get(status, ""))


def number_text(value: float | None, pattern: str = "{:.2f}") -> str:
    return "-" if value is None else pattern.format(value)
