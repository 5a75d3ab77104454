"""A result's plots, as inline SVG."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from monitor.analysis.output.projections import draw_projection, planes

Result = dict[str, Any]

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "profust",
    "text.parse_math": False,  # names are the user's text, and may hold dollar signs
    "font.size": 9,
    "axes.grid": True,
    "grid.alpha": 0.3,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
}
_MAX_LINES = 10  # in one plot
_MAX_FAULTS = 12  # whose ellipsoids are drawn
_MAX_LABEL = 48  # characters


def plots(result: Result) -> list[tuple[str, str]]:
    """Each plot's title and SVG."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # Matplotlib warns of glyphs that its font lacks, but the browser draws the text.
        warnings.simplefilter("ignore")
        return [(title, _svg(figure, n)) for n, (title, figure) in enumerate(_figures(result))]


def _figures(result: Result) -> Iterator[tuple[str, Figure]]:
    details, curve, unit = result[result["method"]], result["curve"], result["time_unit"]
    time = f"time ({unit})"
    figure, (left, right) = _panels(2)
    lines = {"R(t)": curve["reliability"]}
    if "theorem_1" in details:
        lines = {
            "exact": details["exact"]["reliability"],
            "Theorem 1": details["theorem_1"]["reliability"],
        }
    _lines(left, curve["t"], lines, time, "R(t)")
    _lines(right, curve["t"], {"": curve["failure_probability"]}, time, "1 − R(t)", log=True)
    yield "Reliability over time", figure

    states = sorted(result["states"].items(), key=lambda each: -max(each[1]))
    figure, (axes,) = _panels(1)
    _lines(axes, curve["t"], dict(states[:_MAX_LINES]), time, "probability", log=True, beside=True)
    yield (
        "State probabilities" + f": the likeliest {_MAX_LINES}" * (len(states) > _MAX_LINES),
        figure,
    )

    plan = result.get("maintenance", {})
    curves = {"periodic": (plan["curve"], plan.get("period"), plan)} if "curve" in plan else {}
    for mode, each in details.get("curves", {}).items():
        best = details["dependent"]
        curves[f"when {mode}"] = (each, best["periods"].get(mode), best)
    if curves:
        figure, panels = _panels(len(curves))
        for axes, (name, (each, period, best)) in zip(panels, curves.items(), strict=False):
            _availability(axes, each, period, best["availability"], plan["availability_without"])
            axes.set(xlabel=f"period ({unit})", title=_shortened(name))
        yield "Availability against the maintenance period", figure

    if transient := details.get("transient"):
        figure, (axes,) = _panels(1)
        widths = {
            f"{name}: {max(each):.3g}": [width / max(each) for width in each]
            for name, each in list(transient["half_widths"].items())[:_MAX_LINES]
        }
        _lines(
            axes,
            transient["seconds"],
            widths,
            "time (s)",
            "half-width, of its largest",
            beside=True,
        )
        yield "The bounding ellipsoid before any fault", figure
    drawings = sorted(details.get("ellipsoids", []), key=lambda each: "invariant" not in each)
    for drawing in drawings[:_MAX_FAULTS]:
        figure, panels = _panels(len(planes(drawing)), across=4)
        for axes, plane in zip(panels, planes(drawing), strict=False):
            draw_projection(axes, drawing, plane)
        figure.legend(
            *panels[0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=4,
            frameon=False,
        )
        yield f"Ellipsoids: {drawing['name']}", figure

    if sweep := result.get("sweep"):
        points = sorted(sweep["points"], key=lambda each: each["value"])
        values = [each["value"] for each in points]
        figure, panels = _panels(2)
        for axes, key, name in zip(
            panels,
            ("failure_probability", "mttf"),
            ("failure probability", f"MTTF ({unit})"),
            strict=True,
        ):
            heights = [each.get(key, np.nan) for each in points]
            axes.plot(values, heights, marker="o", markersize=3)
            axes.set(xlabel=sweep["parameter"], ylabel=name)
            for data, scale in ((values, axes.set_xscale), (heights, axes.set_yscale)):
                if 0 < 50 * min(data) < max(data):
                    scale("log")
        _plain_log_labels(*panels)
        yield f"Sweep of {sweep['parameter']}", figure


def _panels(count: int, across: int = 2) -> tuple[Figure, list[Axes]]:
    columns = min(count, across)
    rows = -(-count // columns)
    figure = Figure(figsize=(9, 3.0 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _lines(
    axes: Axes,
    x: Sequence[float],
    lines: Mapping[str, Sequence[float]],
    xlabel: str,
    ylabel: str,
    log: bool = False,
    beside: bool = False,
) -> None:
    peaks = [max(each) for each in lines.values() if max(each) > 0]
    # Every second line is dashed, so that two coincident lines are both visible.
    drawn = [axes.plot(x, each, "--" if n % 2 else "-")[0] for n, each in enumerate(lines.values())]
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.margins(x=0)
    if log and peaks:
        axes.set_yscale("log", nonpositive="mask")
        least = min(value for each in lines.values() for value in each if value > 0)
        axes.set_ylim(max(least, min(peaks) / 1e4) / 2, max(peaks) * 2)
        _plain_log_labels(axes)
    if beside or len(lines) > 1:
        place: Any = {"loc": "center left", "bbox_to_anchor": (1, 0.5)} if beside else {}
        axes.legend(drawn, list(map(_shortened, lines)), frameon=False, **place)


def _availability(
    axes: Axes, curve: Mapping[str, Any], period: float | None, best: float, without: float
) -> None:
    axes.plot(curve["period"], curve["availability"])
    axes.axhline(without, color="grey", linestyle="--", label="no maintenance")
    if period is not None:
        axes.plot([period], [best], "o", color="C3", label="best")
    # The shortest periods are left out of the range, since they would flatten the rest.
    later = curve["availability"][len(curve["availability"]) // 20 :]
    low, high = min(*later, without), max(*later, best, without)
    if low < high:
        axes.set_ylim(low - (high - low) / 10, high + (high - low) / 10)
    axes.set_ylabel("availability")
    axes.legend(frameon=False)


def _plain_log_labels(*panels: Axes) -> None:
    """Matplotlib's own labels for powers of ten are mathematical text, which is switched off."""
    for axis in (each for axes in panels for each in (axes.xaxis, axes.yaxis)):
        if axis.get_scale() == "log":
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")


def _shortened(label: str) -> str:
    return label if len(label) <= _MAX_LABEL else label[: _MAX_LABEL - 1] + "…"


def _svg(figure: Figure, number: int) -> str:
    text = io.StringIO()
    # A salt for each figure keeps the SVG ids unique in the page.
    with matplotlib.rc_context({"svg.hashsalt": f"profust{number}"}):
        figure.savefig(text, format="svg", metadata={"Date": None})
    svg = text.getvalue()
    return re.sub(
        r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL
    )
