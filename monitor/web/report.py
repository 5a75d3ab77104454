"""A replay as one self-contained page: the verdict, the events, and the dashboard's own plots."""

import base64
import hashlib
import math
from collections.abc import Iterable, Iterator, Mapping
from html import escape
from typing import Any

from monitor.config.load import Config
from monitor.core.check import Check
from monitor.core.records import Record
from monitor.io.json_text import encode
from monitor.replay.kinds import INSPECT, overall_pprs
from monitor.replay.summary import BY_SEVERITY, Listing, Outline, Story
from monitor.web.history import WholeHistory
from monitor.web.layout import STATIC, describe_layout, plotted_keys
from monitor.web.timeline import MESSAGE, MODE, Mark, Timeline
from monitor.web.trace import Trace

_MOST_EVENTS, _MOST_MARKS, _MOST_PLOTTED_VEHICLES = 500, 5000, 20
_ROTORS = tuple(f"eta{number}" for number in range(1, 13))
_STYLES = ("vendor/uPlot.min.css", "style.css")
_SCRIPTS = (
    *("vendor/uPlot.iife.min.js", "dom.js", "charts.js", "aircraft.js", "timeline.js"),
    *("track.js", "airframe.js", "report.js"),
)
_VAGUEST_STD = 0.2  # an effectiveness that is less sure than this says nothing


class _Vehicle:
    def __init__(self, story: Story, history: WholeHistory | None, trace: Trace | None) -> None:
        self.story, self.history, self.trace = story, history, trace
        self.timeline = Timeline(_MOST_MARKS if history and story.outline.kinds else 0)
        self.weakest: Record = {}
        self._weakness = (math.inf, math.inf)

    def take(self, record: Record) -> None:
        signals = self.trace.at(record["t"]) if self.trace else {}
        shown_at = self.history.add(signals | record) if self.history else record["t"]
        self.story.take(record, shown_at)
        self.timeline.take(record, shown_at, self.story.findings)
        if "ppr_rotors" in record and record["status"] != "idle":
            # A loss that raised an alarm comes first, and then the lowest estimate.
            known = (key for key in _ROTORS if record.get(f"std_{key}", 1.0) < _VAGUEST_STD)
            least = min((record[key] for key in known), default=math.inf)
            weakness = ("rotor" not in self.story.findings, least)
            if weakness < self._weakness:
                self.weakest, self._weakness = record, weakness


class Report:
    def __init__(self, config: Config, title: str) -> None:
        self._config, self._title, self._outline = config, title, Outline.of(config)
        self._keys = plotted_keys(config)
        self._vehicles: dict[str, _Vehicle] = {}
        self._traces: dict[str, Trace] = {}

    def trace(self, vehicle: str) -> Check:
        """A check for an aircraft's monitor, which brings the report what records lack."""
        self._traces[vehicle] = Trace(self._config.model.inputs)
        return self._traces[vehicle]

    def add(self, records: Iterable[Record]) -> None:
        for record in records:
            if record["vehicle"] not in self._vehicles:
                self._vehicles[record["vehicle"]] = self._enrol(record["vehicle"])
            self._vehicles[record["vehicle"]].take(record)

    def _enrol(self, name: str) -> _Vehicle:
        trace, history = self._traces.get(name), None
        if len(self._vehicles) < _MOST_PLOTTED_VEHICLES:
            keys = (*self._keys, *(trace.keys if trace else ()))
            history = WholeHistory(keys, pprs=overall_pprs(self._config))
        return _Vehicle(Story(self._outline, _MOST_EVENTS), history, trace)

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
            "timeline": list(vehicle.timeline.marks),
            "root": vehicle.story.root,
        }

    def _section(self, name: str, vehicle: _Vehicle, notes: str) -> Iterator[str]:
        story = vehicle.story
        yield f'<section class="report"><div class="verdict {story.worst}">{_badge(story.worst)}'
        yield f"<h1>{escape(story.verdict)}</h1>"
        for heading, sentence in story.sequel:
            yield f'<p class="sequel"><strong>{heading}:</strong> {escape(sentence)}</p>'
        yield f"<p>Vehicle {escape(name)}, {story.span}: "
        yield ", ".join(f"{status} {share:.1%}" for status, share in story.shares) + "</p></div>"
        yield notes
        if not self._config.is_aircraft:
            yield '<div class="columns plant"><div>'
            yield from _listed("Events", story.events)
            yield '</div><div class="side">'
            yield from _lowest(story)
            yield '</div></div><div class="plots"></div></section>'
            return
        yield from _tiles(story)
        yield '<div class="columns aircraft"><div class="main"><div class="timeline"></div>'
        yield '<div class="plots"></div></div><div class="side">'
        yield from _listed("Events", story.events, vehicle.timeline.marks)
        if len(vehicle.timeline.marks) == _MOST_MARKS:
            yield f'<p class="note">The timeline has only its first {_MOST_MARKS} marks.</p>'
        yield from _lowest(story)
        yield from _listed("Flights", story.flights)
        yield "</div></div></section>"


def _tiles(story: Story) -> Iterator[str]:
    """One for each kind: those with findings first, from the root on, and the unwatched last."""
    if story.worst == "idle":
        return
    yield '<div class="kinds found">'
    for name in sorted(story.troubles, key=lambda name: name != story.root):
        trouble = story.troubles[name]
        when = f"from {trouble.start:.1f} s, for {trouble.seconds:.1f} s in all"
        when += f". Inspect {INSPECT[name]}." if name in INSPECT else ""
        badge, is_root = _badge(trouble.status), name == story.root
        yield _tile(name, trouble.status, badge, trouble.worst_text, when, is_root)
    yield '</div><div class="kinds">'
    for kind in story.outline.kinds:
        if kind.name not in story.troubles and kind not in story.unwatched:
            figure = "PPR" if kind.index.startswith("ppr") else "margin"
            lowest = f"lowest {figure} {story.lowest[kind.index][0]:.2f}"
            yield _tile(kind.name, "ok", _badge("ok"), "", lowest)
    for kind in story.unwatched:
        yield _tile(kind.name, "unwatched", _badge("unwatched", "not watched"), "", kind.lack)
    yield "</div>"


def _tile(name: str, state: str, badge: str, text: str, detail: str, is_root: bool = False) -> str:
    root = " <em>root cause</em>" if is_root else ""
    return (
        f'<div class="kind {state}" data-kind="{escape(name)}"><h2>{escape(name)}{root}</h2>'
        f'{badge}<p>{escape(text)}</p><p class="dim">{detail}</p></div>'
    )


def _lowest(story: Story) -> Iterator[str]:
    if story.lowest:
        yield '<div class="panel lowest"><h2>Lowest</h2><table>'
        for label, value, t, doubt in story.lows:
            yield f'<tr><td>{escape(label)} <span class="dim">{doubt}</span>'
            yield f'<td class="number">{value:.2f}<td class="number dim">at {t:.1f} s'
        yield "</table></div>"


def _listed(heading: str, listing: Listing, marks: Iterable[Mark] = ()) -> Iterator[str]:
    """With the autopilot's modes and messages among them, if `marks` has any."""
    rows = []
    for each in listing.stretches:
        span = f"{each.start:.1f} to {each.end:.1f} s"
        shown = f'data-from="{each.shown_at}" data-to="{each.shown_at + each.end - each.start}"'
        cells = f'<td class="when"><button class="link" {shown}>{span}</button>'
        cells += f'<td>{_badge(each.status)}<td class="wide">{escape(each.cause)}'
        rows.append((each.shown_at, f"<tr>{cells}"))
    for mark in marks:
        if mark.lane in (MODE, MESSAGE):
            cells = f'<td class="when">{mark.t:.1f} s<td class="dim">{mark.lane.strip(",")}'
            rows.append(
                (mark.start, f'<tr class="said">{cells}<td class="wide">{escape(mark.text)}')
            )
    yield f'<div class="panel {heading.lower()}-list"><h2>{heading} ({listing.count})</h2>'
    yield '<div class="scroll"><table>'
    yield from (row for _, row in sorted(rows, key=lambda each: each[0]))
    yield "</table></div>"
    if more := listing.count - len(listing.stretches):
        yield f'<p class="dim">And {more} more; --out FILE keeps every record.</p>'
    yield "</div>"


def _badge(status: str, text: str = "") -> str:
    return f'<span class="badge {status}">{text or status}</span>'


def _joined(names: Iterable[str]) -> str:
    return "\n".join((STATIC / name).read_text("utf-8") for name in names)
