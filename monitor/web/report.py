"""A replay as one self-contained page: the verdict, the events, and the dashboard's own plots."""

import base64
import hashlib
import math
from collections.abc import Iterable, Iterator, Mapping
from html import escape
from typing import Any

from monitor.checks.kind import Kind
from monitor.checks.rotors.kind import KIND as ROTOR_KIND
from monitor.config.load import Config
from monitor.core.check import Check
from monitor.core.records import Record
from monitor.io.json_text import encode
from monitor.replay.stray_times import StrayTimes
from monitor.replay.summary import BY_SEVERITY, Intervals, Summary
from monitor.web.history import WholeHistory
from monitor.web.layout import STATIC, OverallPpr, describe_layout
from monitor.web.plots import plotted_keys, plotted_signals
from monitor.web.timeline import MESSAGE, MODE, Mark, Timeline
from monitor.web.trace import Trace

_MOST_EVENTS, _MOST_MARKS, _MOST_PLOTTED_VEHICLES = 500, 5000, 20
_STYLES = ("vendor/uPlot.min.css", "style.css")
_SCRIPTS = (
    *("vendor/uPlot.iife.min.js", "dom.js", "charts.js", "timeline.js"),
    *("track.js", "airframe.js", "report.js"),
)
_LARGEST_STD = 0.2  # an effectiveness with a larger standard deviation says nothing


class _Vehicle:
    def __init__(self, config: Config, history: WholeHistory | None) -> None:
        self.summary, self.history = Summary(config, _MOST_EVENTS), history
        self.timeline = Timeline(_MOST_MARKS if history and config.shown_kinds else 0)
        self.weakest: Record = {}  # the record in which the rotors were at their worst
        self._rotors, self._weakness = config.rotor_names, (math.inf, math.inf)

    def take(self, record: Record, ppr: float | None) -> None:
        shown_at = self.history.add(record, ppr) if self.history else record["t"]
        self.summary.take(record, shown_at)
        self.timeline.take(record, shown_at, self.summary.findings)
        if self._rotors and ROTOR_KIND.index_key in record and record["status"] != "idle":
            # A loss that raised an alarm comes first, and then the lowest estimate.
            known = (key for key in self._rotors if record.get(f"std_{key}", 1.0) < _LARGEST_STD)
            least = min((record[key] for key in known), default=math.inf)
            weakness = (ROTOR_KIND.name not in self.summary.findings, least)
            if weakness < self._weakness:
                self.weakest, self._weakness = record, weakness


class Report:
    def __init__(self, config: Config, title: str) -> None:
        self._config, self._title, self._overall = config, title, OverallPpr(config)
        self._keys, self._signals = plotted_keys(config), plotted_signals(config)
        self._vehicles: dict[str, _Vehicle] = {}
        self._traces: dict[str, Trace] = {}
        self._strays = StrayTimes(config.settings.stream.max_gap)

    def trace(self, vehicle: str) -> Check:
        """A check for that vehicle's monitor, which collects the signals that records lack."""
        self._traces[vehicle] = Trace(self._signals)
        return self._traces[vehicle]

    def add(self, records: Iterable[Record]) -> None:
        self._take(self._strays.mended(map(self._with_signals, records)))

    def _with_signals(self, record: Record) -> Record:
        trace = self._traces.get(record["vehicle"])
        return trace.at(record["t"]) | record if trace else record

    def _take(self, records: Iterable[Record]) -> None:
        for record in records:
            if record["vehicle"] not in self._vehicles:
                self._vehicles[record["vehicle"]] = self._new_vehicle()
            self._vehicles[record["vehicle"]].take(record, self._overall.of(record))

    def _new_vehicle(self) -> _Vehicle:
        is_plotted = len(self._vehicles) < _MOST_PLOTTED_VEHICLES
        history = WholeHistory((*self._keys, *self._signals)) if is_plotted else None
        return _Vehicle(self._config, history)

    def finish(self, caveats: Mapping[str, list[str]]) -> None:
        self._take(self._strays.rest())
        for name, vehicle in self._vehicles.items():
            vehicle.summary.caveats = caveats.get(name, [])

    def html(self, warnings: Iterable[str] = ()) -> bytes:
        worst_first = sorted(
            self._vehicles.items(), key=lambda each: -BY_SEVERITY.index(each[1].summary.worst)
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
            "root": vehicle.summary.root,
        }

    def _section(self, name: str, vehicle: _Vehicle, notes: str) -> Iterator[str]:
        summary = vehicle.summary
        # Whatever ended a flight in the air is not in its data, so that is not shown in green.
        is_lost = summary.worst == "ok" and summary.unfinished and summary.unfinished.saw_take_off
        status, label = ("warning", "no landing") if is_lost else (summary.worst, "")
        yield f'<section class="report"><div class="verdict {status}">'
        yield _badge(status, label)
        yield f"<h1>{escape(summary.verdict)}</h1>"
        for heading, sentence in summary.remarks:
            yield f'<p class="remark"><strong>{heading}:</strong> {escape(sentence)}</p>'
        yield f"<p>Vehicle {escape(name)}, {summary.span}: "
        yield ", ".join(f"{status} {share:.1%}" for status, share in summary.shares) + "</p></div>"
        yield notes
        if not self._config.shown_kinds:
            yield '<div class="columns brief"><div>'
            yield from _listed("Events", summary.events)
            yield '</div><div class="side">'
            yield from _lowest(summary)
            yield '</div></div><div class="plots"></div></section>'
            return
        yield from _tiles(summary)
        yield '<div class="columns detailed"><div class="main"><div class="timeline"></div>'
        yield '<div class="plots"></div></div><div class="side">'
        yield from _listed("Events", summary.events, vehicle.timeline.marks)
        if len(vehicle.timeline.marks) == _MOST_MARKS:
            yield f'<p class="note">The timeline has only its first {_MOST_MARKS} marks.</p>'
        yield from _lowest(summary)
        if self._config.vehicle_class.flies:
            yield from _listed("Flights", summary.flights)
        yield "</div></div></section>"


def _tiles(summary: Summary) -> Iterator[str]:
    """One for each kind: those with findings first, from the root on, and the unwatched last."""
    if summary.worst == "idle":
        return
    yield '<div class="kinds found">'
    for name in sorted(summary.found, key=lambda name: name != summary.root):
        found = summary.found[name]
        inspect = summary.inspect(name, found.worst_text)
        detail = f"from {found.start:.1f} s, for {found.seconds:.1f} s in all"
        detail += f". Inspect {inspect}." if inspect else ""
        badge, is_root = _badge(found.status), name == summary.root
        yield _tile(name, found.status, badge, found.worst_text, detail, is_root)
    yield '</div><div class="kinds">'
    for kind in summary.healthy:
        yield _tile(kind.name, "ok", _badge("ok"), "", _lowest_index(summary, kind))
    for name, why in summary.unwatched.items():
        yield _tile(name, "unwatched", _badge("unwatched", "not watched"), "", why)
    yield "</div>"


def _lowest_index(summary: Summary, kind: Kind) -> str:
    if not (key := kind.index_key) or key not in summary.lowest:
        return "no finding"
    label = "PPR" if kind.ppr_key else next(each.lowest for each in kind.outputs if each.key == key)
    return f"lowest {label} {summary.lowest[key][key]:.2f}"


def _tile(name: str, state: str, badge: str, text: str, detail: str, is_root: bool = False) -> str:
    root = " <em>root cause</em>" if is_root else ""
    return (
        f'<div class="kind {state}" data-kind="{escape(name)}"><h2>{escape(name)}{root}</h2>'
        f'{badge}<p>{escape(text)}</p><p class="dim">{escape(detail)}</p></div>'
    )


def _lowest(summary: Summary) -> Iterator[str]:
    if summary.lowest:
        yield '<div class="panel lowest"><h2>Lowest</h2><table>'
        for label, value, t, uncertainty in summary.lowest_figures:
            yield f'<tr><td>{escape(label)} <span class="dim">{uncertainty}</span>'
            yield f'<td class="number">{value:.2f}<td class="number dim">at {t:.1f} s'
        yield "</table></div>"


def _listed(heading: str, intervals: Intervals, marks: Iterable[Mark] = ()) -> Iterator[str]:
    """With the autopilot's modes and messages among them, if `marks` has any."""
    rows = []
    for each in intervals.kept:
        span = f"{each.start:.1f} to {each.end:.1f} s"
        shown = f'data-from="{each.shown_at}" data-to="{each.shown_until}"'
        cells = f'<td class="when"><button class="link" {shown}>{span}</button>'
        cells += f'<td>{_badge(each.status)}<td class="wide">{escape(each.cause)}'
        rows.append((each.shown_at, f"<tr>{cells}"))
    for mark in marks:
        if mark.lane in (MODE, MESSAGE):
            cells = f'<td class="when">{mark.t:.1f} s<td class="dim">{mark.lane.strip(",")}'
            rows.append(
                (mark.start, f'<tr class="autopilot">{cells}<td class="wide">{escape(mark.text)}')
            )
    yield f'<div class="panel {heading.lower()}-list"><h2>{heading} ({intervals.count})</h2>'
    yield '<div class="scroll"><table>'
    yield from (row for _, row in sorted(rows, key=lambda each: each[0]))
    yield "</table></div>"
    if more := intervals.count - len(intervals.kept):
        yield f'<p class="dim">And {more} more; --out FILE keeps every record.</p>'
    yield "</div>"


def _badge(status: str, text: str = "") -> str:
    return f'<span class="badge {status}">{text or status}</span>'


def _joined(names: Iterable[str]) -> str:
    return "\n".join((STATIC / name).read_text("utf-8") for name in names)
