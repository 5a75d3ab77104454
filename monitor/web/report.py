"""A replay as one self-contained page: the verdict, the events, and the dashboard's own plots."""

import base64
import hashlib
from collections.abc import Iterable, Iterator, Mapping
from html import escape
from typing import Any

from monitor.config.load import Config
from monitor.core.records import Record
from monitor.files.story import BY_SEVERITY, Listing, Story, lowest_labels
from monitor.jsontext import encode
from monitor.web.history import WholeHistory
from monitor.web.layout import STATIC, describe_layout, plotted_keys

_MOST_EVENTS, _MOST_PLOTTED_VEHICLES = 500, 20
_STYLES = ("vendor/uPlot.min.css", "style.css")
_SCRIPTS = ("vendor/uPlot.iife.min.js", "dom.js", "charts.js", "airframe.js", "report.js")


class _Vehicle:
    def __init__(self, config: Config, is_plotted: bool) -> None:
        self.story = Story(lowest_labels(config), _MOST_EVENTS)
        self.history = WholeHistory(plotted_keys(config)) if is_plotted else None
        self.weakest: Record = {}

    def take(self, record: Record) -> None:
        self.story.take(record, self.history.add(record) if self.history else record["t"])
        if record.get("ppr_rotors", 2) < self.weakest.get("ppr_rotors", 2):
            self.weakest = record


class Report:
    def __init__(self, config: Config, title: str) -> None:
        self._config, self._title = config, title
        self._vehicles: dict[str, _Vehicle] = {}

    def add(self, records: Iterable[Record]) -> None:
        for record in records:
            if record["vehicle"] not in self._vehicles:
                is_plotted = len(self._vehicles) < _MOST_PLOTTED_VEHICLES
                self._vehicles[record["vehicle"]] = _Vehicle(self._config, is_plotted)
            self._vehicles[record["vehicle"]].take(record)

    def qualify(self, caveats: Mapping[str, list[str]]) -> None:
        for name, vehicle in self._vehicles.items():
            vehicle.story.caveats = caveats.get(name, [])

    def html(self, warnings: Iterable[str] = ()) -> bytes:
        worst_first = sorted(
            self._vehicles.items(), key=lambda each: -BY_SEVERITY.index(each[1].story.worst)
        )
        plots = [self._plot_data(vehicle) for _, vehicle in worst_first]
        data = encode({"layout": describe_layout(self._config), "plots": plots}).decode()
        licence = (STATIC / "vendor" / "uPlot.LICENSE").read_text("utf-8")
        script = f"/* uPlot: {licence} */\n{_joined(_SCRIPTS)}"
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
        notes = "".join(f'<p class="note">{escape(text)}</p>' for text in warnings)
        parts = [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(self._title)} · profust</title><style>{_joined(_STYLES)}</style>",
            '</head><body><header><span class="brand">profust</span>',
            f'<span class="crumb">{escape(self._title)}</span></header><main>',
            *(part for name, each in worst_first for part in self._section(name, each, notes)),
            "</main><footer>Advisory only: profust is no certified safety device.</footer>",
            '<script type="application/json" id="data">',
            data.replace("<", "\\u003c"),
            f"</script><script>{script}</script></body></html>",
        ]
        return "".join(parts).encode("utf-8", "replace")

    def _plot_data(self, vehicle: _Vehicle) -> dict[str, Any] | None:
        if not (history := vehicle.history):
            return None
        return {
            "columns": history.columns(),
            "recordsPerRow": history.records_per_row,
            "shifts": history.shifts,
            "weakest": vehicle.weakest,
        }

    def _section(self, name: str, vehicle: _Vehicle, notes: str) -> Iterator[str]:
        story = vehicle.story
        yield f'<section class="report"><div class="verdict {story.worst}">{_badge(story.worst)}'
        yield f"<h1>{escape(story.verdict)}</h1><p>Vehicle {escape(name)}, {story.span}: "
        yield ", ".join(f"{status} {share:.1%}" for status, share in story.shares) + "</p></div>"
        yield f'{notes}<div class="columns"><div>'
        yield from _listed("Events", story.events)
        if self._config.is_aircraft:
            yield from _listed("Flights", story.flights)
        yield '</div><div class="side">'
        if story.lowest:
            yield '<div class="panel"><h2>Lowest</h2><table>'
            for label, value, t in story.lows:
                yield f'<tr><td>{escape(label)}<td class="number">{value:.2f}'
                yield f'<td class="number dim">at {t:.1f} s'
            yield "</table></div>"
        if self._config.is_aircraft and story.flights.count and not vehicle.weakest:
            yield '<p class="note">The rotors are not graded: no commands, or no layout.</p>'
        yield '</div></div><div class="plots"></div></section>'


def _listed(heading: str, listing: Listing) -> Iterator[str]:
    yield f'<div class="panel"><h2>{heading} ({listing.count})</h2><div class="scroll"><table>'
    for each in listing.stretches:
        span = f"{each.start:.1f} to {each.end:.1f} s"
        shown = f'data-from="{each.shown_at}" data-to="{each.shown_at + each.end - each.start}"'
        yield f'<tr><td class="when"><button class="link" {shown}>{span}</button>'
        yield f"<td>{_badge(each.status)}<td class='wide'>{escape(each.cause)}"
    yield "</table></div>"
    if more := listing.count - len(listing.stretches):
        yield f'<p class="dim">And {more} more; --out FILE keeps every record.</p>'
    yield "</div>"


def _badge(status: str) -> str:
    return f'<span class="badge {status}">{status}</span>'


def _joined(names: Iterable[str]) -> str:
    return "\n".join((STATIC / name).read_text("utf-8") for name in names)
