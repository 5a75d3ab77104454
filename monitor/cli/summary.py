"""The story of a replay, in a terminal."""

from collections.abc import Iterator

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from monitor.cli.style import status_text
from monitor.config.load import Config
from monitor.replay.summary import Listing, Stories, Story

_MOST_ROWS = 30


class Summary(Stories):
    def __init__(self, config: Config) -> None:
        super().__init__(config, _MOST_ROWS)
        self._is_aircraft = config.is_aircraft

    def show(self, console: Console) -> None:
        for vehicle, story in self.by_vehicle.items():
            for part in self._tell(vehicle, story):
                console.print(part)

    def _tell(self, vehicle: str, story: Story) -> Iterator[RenderableType]:
        yield Text(f"Vehicle {vehicle}. {story.verdict}.", "bold")
        for heading, sentence in story.sequel:
            yield Text.assemble((f"{heading}: ", "bold"), sentence)
        shares = (Text.assemble(status_text(each), f" {share:.1%}") for each, share in story.shares)
        yield Text.assemble(f"{story.span}: ", Text(", ").join(shares))
        if not story.flights.count:
            return
        if self._is_aircraft:
            yield from _listed(story.flights, "Flight", "Worst")
        if story.lowest:
            lowest = _table("Lowest", "", "at (s)")
            for label, value, t, doubt in story.lows:
                lowest.add_row(Text(label), f"{value:.2f} {doubt}".strip(), f"{t:.1f}")
            yield from ("", lowest)
        if story.events.count:
            yield from _listed(story.events, "Event", "Status", "Cause")
        yield ""


def _listed(listing: Listing, kind: str, *headings: str) -> Iterator[RenderableType]:
    table = _table(kind, "From (s)", "To (s)", *headings)
    for number, each in enumerate(listing.stretches, start=1):
        cells = (status_text(each.status), Text(each.cause))[: len(headings)]
        table.add_row(str(number), f"{each.start:.1f}", f"{each.end:.1f}", *cells)
    yield from ("", table)
    if listing.count > _MOST_ROWS:
        yield f"and {listing.count - _MOST_ROWS} more; --out FILE keeps every record"


def _table(*headings: str) -> Table:
    return Table(*headings, box=None, pad_edge=False)
