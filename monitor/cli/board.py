"""Live health in a terminal: a table, or a line for each change where it cannot be redrawn."""

import json
from collections.abc import Sequence
from typing import Any, Self

from rich import box
from rich.live import Live
from rich.table import Column, Table
from rich.text import Text

from monitor.checks.readiness import NOT_READY, READY
from monitor.cli.style import SafeConsole, number_text, status_text
from monitor.config.load import Config
from monitor.core.records import OVERALL_PPR
from monitor.io.durations import duration_text
from monitor.web.layout import known_outputs
from monitor.web.overview import readiness_of

# Widths in characters, from which there is room for more columns.
_WIDE, _VERY_WIDE = 100, 140


def _status_and_cause(message: dict[str, Any]) -> tuple[Text, str]:
    """On the ground, whether it is ready takes the place of `idle`."""
    cause = message.get("cause", "")
    if not (readiness := readiness_of(message)):
        return status_text(message["status"]), cause
    if readiness[READY]:
        return Text("ready", style="green"), cause
    return Text("not ready", style="yellow"), readiness.get(NOT_READY, cause)


def _least_text(health: dict[str, Any], keys: Sequence[str], form: str) -> str:
    least = min((health[key] for key in keys if key in health), default=None)
    if least is not None and form.endswith(" s"):
        return duration_text(least)
    return number_text(least, form)


class Board:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._headlines = [each for each in known_outputs(config) if each.headline]
        self._vehicles: dict[str, dict[str, Any]] = {}
        self._console = SafeConsole(highlight=False)
        if not self._console.is_terminal:
            self._console.width = 120
        self._live = Live(console=self._console, get_renderable=self._table, refresh_per_second=5)

    def __enter__(self) -> Self:
        self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()
        if not self._console.is_terminal:
            self._console.line()

    def take(self, topic: str, payload: bytes) -> None:
        """Take a message from a `health` or `status` topic."""
        *_, vehicle, kind = topic.split("/")
        # amqtt gives a new client what is retained under other clients' subscriptions too.
        if not payload or kind not in ("health", "status"):
            return
        message = json.loads(payload)
        if kind == "health" or message["status"] == "stale":  # which clears its old figures
            self._vehicles[vehicle] = message
        if kind == "status" and not self._console.is_terminal:
            status, cause = _status_and_cause(message)
            line = f"{message.get('t', 0):6.1f} s  {vehicle:14} {status.plain:10}{cause}"
            self._console.print(Text(line.rstrip()))

    def _columns(self) -> dict[str, tuple[Sequence[str], str]]:
        """By heading, the keys whose least is shown, and its format."""
        width, number = self._console.width, "{:.2f}"
        columns: dict[str, tuple[Sequence[str], str]] = {
            "t (s)": (["t"], "{:.1f}"),
            "PPR": ([OVERALL_PPR], number),
            "system": (["ppr"], number),
            "forecast": (["forecast"], number),
        }
        if width >= _WIDE:
            columns["limit in"] = ["time_to_limit"], "{:.0f} s"
        columns["least η"] = self._config.rotor_names, number
        columns["mission"] = ["mission_reliability"], "{:.5f}"
        if width >= _VERY_WIDE:
            columns |= {name: ([f"ppr_{name}"], number) for name in self._config.variables}
        vehicles = self._vehicles.values() if width >= _WIDE else ()
        shown = [output for output in self._headlines if any(output.key in v for v in vehicles)]
        for output in shown:
            columns[output.headline] = [output.key], f"{{:.0f}} {output.unit}"
        if len(shown) > 1 and width < _VERY_WIDE:  # or the cause would be cut off
            del columns["system"], columns["forecast"]
        return columns

    def _table(self) -> Table:
        columns = self._columns()
        table = Table(
            "vehicle",
            Column("status", min_width=9),
            *(Column(heading, justify="right") for heading in columns),
            Column("cause", min_width=19),
            box=box.SIMPLE_HEAD,
            caption="mission: the reliability of a mission from now, on illustrative failure rates",
            pad_edge=False,
            padding=(0, 1, 0, 0),
        )
        for vehicle, health in sorted(self._vehicles.items()):
            figures = (_least_text(health, keys, form) for keys, form in columns.values())
            status, cause = _status_and_cause(health)
            table.add_row(Text(vehicle), status, *figures, Text(cause))
        return table
