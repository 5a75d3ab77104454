"""The figures that the logbook keeps of each flight: those that the kinds declare, and a user's."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from monitor.checks.kind import Figure
from monitor.checks.rotors import kind as rotor
from monitor.config.vehicle_classes import KINDS


class KindFigure(NamedTuple):
    """A figure, with the name of the kind that declares it."""

    kind: str
    figure: Figure
    is_own: bool = False  # it is of a user's check

    def value_in(self, flight: Mapping[str, Any]) -> Any:
        """None if that summary, as plain data, lacks it."""
        return (flight.get("own_figures", {}) if self.is_own else flight).get(self.figure.name)


SHARES = KindFigure(rotor.KIND.name, rotor.SHARES)
# In the order of their columns.
BUNDLED = sorted(
    (KindFigure(kind.name, figure) for kind in KINDS.values() for figure in kind.figures),
    key=lambda each: each.figure.position or math.inf,
)
# Those that are judged for wear, in the order of their reasons.
WEARING = sorted(
    (each for each in BUNDLED if each.figure.wear),
    key=lambda each: each.figure.wear.position if each.figure.wear else 0,
)
# Those that tell of the whole airframe.
OVERALL = [each.figure for each in WEARING if each.figure.wear and each.figure.wear.is_overall]


def figures_of(flights: Iterable[Mapping[str, Any]]) -> list[KindFigure]:
    """The figures with a fixed column, then the others that any of these flights has."""
    keys: set[str] = set()
    own: dict[str, Mapping[str, str]] = {}
    for flight in flights:
        keys.update(flight)
        sources = flight.get("own_sources", {})
        own |= {name: sources.get(name, {}) for name in flight.get("own_figures", ())}
    bundled = [each for each in BUNDLED if each.figure.position or each.figure.name in keys]
    return bundled + [_own_figure(name, source) for name, source in own.items()]


def _own_figure(name: str, source: Mapping[str, str]) -> KindFigure:
    unit = source.get("unit", "")
    title = f"{name}, {unit}" if unit else name
    figure = Figure(name, name, unit, plot=title, heading=title)
    return KindFigure(source.get("kind", ""), figure, is_own=True)
