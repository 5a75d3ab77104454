"""A replay as one self-contained page: the verdict, the events, and the dashboard's own plots."""

import base64
import datetime
import hashlib
import math
from collections.abc import Iterable, Iterator
from html import escape
from typing import Any

from monitor.checks.rotors.kind import KIND as ROTOR_KIND
from monitor.config.load import Config
from monitor.core.check import Check
from monitor.core.records import Record
from monitor.io.json_text import encode
from monitor.replay.facts import BY_SEVERITY, Intervals, Outcome
from monitor.replay.stray_times import StrayTimes
from monitor.replay.summary import Summary
from monitor.web.history import WholeHistory
from monitor.web.layout import STATIC, OverallPpr, describe_layout
from monitor.web.plots import plotted_keys, plotted_signals, with_size_by_fault
from monitor.web.report_tiles import badge, tiles
from monitor.web.timeline import MESSAGE, MODE, Mark, Timeline
from monitor.web.trace import Trace

_MOST_EVENTS, _MOST_MARKS, _MOST_PLOTTED_VEHICLES = 500, 5000, 20
_STYLES = ("vendor/uPlot.min.css", "style.css")
_SCRIPTS = (
    *("vendor/uPlot.iife.min.js", "dom.js", "charts.js", "timeline.js"),
    *("track.js", "airframe.js", "candidates.js", "report.js"),
)
_LARGEST_STD = 0.2  # an effectiveness with a larger standard deviation says nothing
_WHAT_A_PPR_IS = (
    "A PPR (profust performance reliability) grades health from 1, which is within the good band, "
    "to 0, which is at or past the limit. The warning level is {warning:g}, and the critical "
    "level {critical:g}. {which}"
)


class _Vehicle:
    def __init__(self, config: Config, history: WholeHistory | None) -> None:
        self._config = config
        self.summary, self.history = Summary(config, _MOST_EVENTS), history
        self.timeline = Timeline(_MOST_MARKS if history and config.shown_kinds else 0)
        self.weakest: Record = {}  # the record in which the rotors were at their worst
        self.lowest_ppr: tuple[float, float] | None = None  # the overall one, and its time
        self._rotors, self._weakness = config.rotor_names, (math.inf, math.inf)

    def take(self, record: Record, ppr: float | None) -> None:
        plotted = with_size_by_fault(self._config, record)
        shown_at = self.history.add(plotted, ppr) if self.history else record["t"]
        self.summary.take(record, shown_at)
        self.timeline.take(record, shown_at, self.summary.findings)
        is_graded = record["status"] != "idle"
        if ppr is not None and is_graded and not (self.lowest_ppr and self.lowest_ppr[0] <= ppr):
            self.lowest_ppr = ppr, record["t"]
        if self._rotors and ROTOR_KIND.index_key in record and is_graded:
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

    def finish(self, outcome: Outcome) -> None:
        self._take(self._strays.rest())
        for name, vehicle in self._vehicles.items():
            vehicle.summary.finish(name, outcome)
            if message := outcome.last_messages.get(name):
                vehicle.timeline.add_last_message(message)

    def html(self, warnings: Iterable[str] = ()) -> bytes:
        worst_first = sorted(
            self._vehicles.items(), key=lambda each: -BY_SEVERITY.index(each[1].summary.status)
        )
        plots = [self._plot_data(vehicle) for _, vehicle in worst_first]
        data = encode({"layout": describe_layout(self._config), "plots": plots}).decode()
        licence = (STATIC / "vendor" / "uPlot.LICENSE").read_text("utf-8")
        script = f"/* uPlot: {licence} */\n{_joined(_SCRIPTS)}"
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
        notes = "".join(f'<p class="note">{escape(text)}</p>' for text in warnings)
        today = datetime.datetime.now(datetime.UTC).date()
        parts = [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(self._title)} · profust</title><style>{_joined(_STYLES)}</style>",
            '</head><body><header><span class="brand">profust</span>',
            f'<span class="crumb">{escape(self._title)}</span></header><main>',
            *(part for name, each in worst_first for part in self._section(name, each, notes)),
            f"</main><footer>Report made on {today}. ",
            "Advisory only: profust is no certified safety device.</footer>",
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
            "diagnosed": episodes[-1].record if (episodes := vehicle.summary.episodes) else {},
            "timeline": list(vehicle.timeline.marks),
            "root": root.kind if (root := vehicle.summary.root) else None,
        }

    def _section(self, name: str, vehicle: _Vehicle, notes: str) -> Iterator[str]:
        summary = vehicle.summary
        yield '<section class="report">'
        if readiness := summary.take_offs.sentence:
            tone, word = (
                ("ok", "ready") if summary.take_offs.was_ready else ("warning", "not ready")
            )
            yield f'<div class="verdict before-take-off {tone}">{badge(tone, word)}'
            yield f"<strong>{escape(readiness)}</strong></div>"
        is_lost = summary.status == "warning" and summary.unfinished and not summary.root
        yield f'<div class="verdict {summary.status}">'
        yield badge(summary.status, "no landing" if is_lost else "")
        yield f"<h1>{escape(summary.verdict)}</h1>"
        for heading, sentence in summary.remarks:
            yield f'<p class="remark"><strong>{heading}:</strong> {escape(sentence)}</p>'
        date = f"recorded from {summary.date}" if summary.date else "with no date in its data"
        yield f"<p>Vehicle {escape(name)}, {date}. {summary.span}: "
        yield ", ".join(f"{status} {share:.1%}" for status, share in summary.shares) + "</p></div>"
        yield notes
        yield from self._overall_ppr(vehicle)
        if not self._config.shown_kinds:
            yield '<div class="columns brief"><div>'
            yield from _listed("Events", summary.events)
            yield '</div><div class="side">'
            yield from _lowest(summary)
            yield '</div></div><div class="plots"></div></section>'
            return
        yield from tiles(summary, self._config)
        yield '<div class="columns detailed"><div class="main"><div class="timeline"></div>'
        yield '<div class="plots"></div></div><div class="side">'
        yield from _listed("Events", summary.events, vehicle.timeline.marks)
        if len(vehicle.timeline.marks) == _MOST_MARKS:
            yield f'<p class="note">The timeline has only its first {_MOST_MARKS} marks.</p>'
        yield from _lowest(summary)
        if self._config.vehicle_class.flies:
            yield from _listed("Flights", summary.flights)
        yield "</div></div></section>"

    def _overall_ppr(self, vehicle: _Vehicle) -> Iterator[str]:
        levels, has_kinds = self._config.settings.status, bool(self._config.shown_kinds)
        yield '<div class="panel overall">'
        if vehicle.lowest_ppr:
            ppr, t = vehicle.lowest_ppr
            yield f"<div><h2>Lowest overall PPR</h2><strong>{ppr:.2f}</strong> at {t:.1f} s</div>"
        which = "The system PPR is that of the tracked variables together"
        which += ", and the overall PPR is the least of all kinds." if has_kinds else "."
        text = _WHAT_A_PPR_IS.format(
            warning=levels.warning_below, critical=levels.critical_below, which=which
        )
        yield f'<p class="dim">{text}</p></div>'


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
        cells += f'<td>{badge(each.status)}<td class="wide">{escape(each.cause)}'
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


def _joined(names: Iterable[str]) -> str:
    return "\n".join((STATIC / name).read_text("utf-8") for name in names)
