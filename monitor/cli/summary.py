"""The summary of a replay, in a terminal."""

from collections.abc import Iterator

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from monitor.cli.style import status_text
from monitor.config.load import Config
from monitor.replay.summary import Intervals, Summaries, Summary

_MOST_ROWS = 30


class TerminalSummaries(Summaries):
    def __init__(self, config: Config) -> None:
        super().__init__(config, _MOST_ROWS)

    def show(self, console: Console) -> None:
        for vehicle, summary in self.by_vehicle.items():
            for part in self._parts(vehicle, summary):
                console.print(part)

    def _parts(self, vehicle: str, summary: Summary) -> Iterator[RenderableType]:
        yield Text(f"Vehicle {vehicle}. {summary.verdict}.", "bold")
        for heading, sentence in summary.remarks:
            yield Text.assemble((f"{heading}: ", "bold"), sentence)
        shares = (
            Text.assemble(status_text(each), f" {share:.1%}") for each, share in summary.shares
        )
        yield Text.assemble(f"{summary.span}: ", Text(", ").join(shares))
        if not summary.flights.count:
            return
        if self.config.vehicle_class.flies:
            yield from _listed(summary.flights, "Flight", "Worst")
        if summary.lowest:
            lowest = _table("Lowest", "", "at (s)")
            for label, value, t, uncertainty in summary.lowest_figures:
                lowest.add_row(Text(label), f"{value:.2f} {uncertainty}".strip(), f"{t:.1f}")
            yield from ("", lowest)
        if summary.events.count:
            yield from _listed(summary.events, "Event", "Status", "Cause")
        yield ""


def _listed(intervals: Intervals, name: str, *headings: str) -> Iterator[RenderableType]:
    table = _table(name, "From (s)", "To (s)", *headings)
    for number, each in enumerate(intervals.kept, start=1):
        cells = (status_text(each.status), Text(each.cause))[: len(headings)]
        table.add_row(str(number), f"{each.start:.1f}", f"{each.end:.1f}", *cells)
    yield from ("", table)
    if intervals.count > _MOST_ROWS:
        yield f"and {intervals.count - _MOST_ROWS} more; --out FILE keeps every record"


def _table(*headings: str) -> Table:
    return Table(*headings, box=None, pad_edge=False)
