"""How health looks in a terminal."""

from collections.abc import Iterable

from rich.console import Console, ConsoleOptions, RenderableType
from rich.segment import Segment
from rich.text import Text

from monitor.cli.escapes import printable

_COLOURS = {
    "ok": "green",
    "warning": "yellow",
    "critical": "bold red",
    "stale": "magenta",
    "idle": "dim",
}


class SafeConsole(Console):
    """Shows escape codes in names and causes as text. rich would pass them to the terminal."""

    def render(
        self, renderable: RenderableType, options: ConsoleOptions | None = None
    ) -> Iterable[Segment]:
        for part in super().render(renderable, options):
            yield part if part.control else Segment(printable(part.text), part.style)


def status_text(status: str) -> Text:
    return Text(status, style=_COLOURS.get(status, ""))


def number_text(value: float | None, pattern: str = "{:.2f}") -> str:
    return "-" if value is None else pattern.format(value)
