"""Live health in a terminal: a table, or a line for each change where it cannot be redrawn."""

import json
from collections.abc import Sequence
from typing import Any, Self

from rich import box
from rich.live import Live
from rich.table import Column, Table
from rich.text import Text

from monitor.cli.style import SafeConsole, number_text, status_text


class Board:
    def __init__(self, variables: Sequence[str]) -> None:
        self._variables = variables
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
            t, status, cause = message.get("t", 0), message["status"], message.get("cause", "")
            line = f"{t:6.1f} s  {vehicle:12} {status:9}{cause}"
            self._console.print(Text(line.rstrip()))

    def _table(self) -> Table:
        variables = self._variables if self._console.width >= 140 else ()
        has_battery = self._console.width >= 100 and any(
            "battery_time_left" in health for health in self._vehicles.values()
        )
        figures = ["t (s)", "PPR", "forecast", "limit in", "least η", "mission", *variables]
        figures += ["battery"] * has_battery
        table = Table(
            "vehicle",
            Column("status", min_width=8),
            *(Column(heading, justify="right") for heading in figures),
            Column("cause", min_width=19),
            box=box.SIMPLE_HEAD,
            caption="mission: the reliability of a mission from now, on illustrative failure rates",
            pad_edge=False,
            padding=(0, 1, 0, 0),
        )
        for vehicle, health in sorted(self._vehicles.items()):
            table.add_row(
                Text(vehicle),
                status_text(health["status"]),
                number_text(health.get("t"), "{:.1f}"),
                number_text(health.get("ppr")),
                number_text(health.get("forecast")),
                number_text(health.get("time_to_limit"), "{:.0f} s"),
                number_text(
                    min((health[key] for key in health if key.startswith("eta")), default=None)
                ),
                number_text(health.get("mission_reliability"), "{:.5f}"),
                *(number_text(health.get(f"ppr_{name}")) for name in variables),
                *[number_text(health.get("battery_time_left"), "{:.0f} s")] * has_battery,
                Text(health.get("cause", "")),
            )
        return table
