"""Makers' life limits. A part that has reached one must be replaced before the next flight."""

from collections.abc import Iterable, Iterator, Mapping

from msgspec import structs

from monitor.logbook.actions import Limit
from monitor.logbook.batteries import Pack
from monitor.logbook.parts import BATTERY, Part
from monitor.logbook.standing import Standing
from monitor.logbook.verdicts import Reason

LIFE = "life"  # the kind of such a reason


class Limits:
    def __init__(self, entered: Iterable[Limit], aliases: Mapping[str, str]) -> None:
        """A later limit takes the place of one for the same part, vehicle and pack.

        `aliases` gives the vehicle that each former name now stands for.
        """
        self._aliases = aliases
        self._by_scope = {(each.part, each.vehicle, each.battery): each for each in entered}
        self._parts = sorted({each.part for each in self._by_scope.values()})

    def completed(self, limit: Limit) -> Limit:
        """With the hours or the cycles that it does not give, as they are now."""
        if not (old := self._by_scope.get((limit.part, limit.vehicle, limit.battery))):
            return limit
        hours = old.hours if limit.hours is None else limit.hours
        cycles = old.cycles if limit.cycles is None else limit.cycles
        return structs.replace(limit, hours=hours, cycles=cycles)

    def in_force(self) -> list[Limit]:
        limits = (each for each in self._by_scope.values() if each.hours or each.cycles)
        return sorted(limits, key=lambda each: (each.part, each.vehicle or "", each.battery or ""))

    def of(self, part: str, vehicle: str, battery: str | None = None) -> Limit | None:
        """The one with the narrowest scope. It may have been set under a former name."""
        former = sorted(alias for alias, name in self._aliases.items() if name == vehicle)
        scopes: list[tuple[str, str | None, str | None]] = [
            *([(part, None, battery)] if battery else []),
            *((part, name, None) for name in (vehicle, *former, None)),
        ]
        limits = map(self._by_scope.get, scopes)
        return next((each for each in limits if each and (each.hours or each.cycles)), None)

    def limited_parts(self, standing: Standing) -> Iterator[tuple[Part, Limit]]:
        """A pack that has an id has its own hours, and is not among them."""
        for part in self._parts:
            limit = self.of(part, standing.vehicle)
            if limit and not (part == BATTERY and standing.battery):
                yield from ((unit, limit) for unit in Part(part).units(standing.rotors))

    def overdue_in(self, standing: Standing, more_hours: float = 0.0) -> Iterator[Reason]:
        """`more_hours` are those of a flight that is not in the book."""
        for unit, limit in self.limited_parts(standing):
            hours, cycles = (
                standing.age(unit) + more_hours,
                standing.cycles_of(unit) + bool(more_hours),
            )
            if text := _overdue(str(unit), limit, hours, cycles):
                yield Reason(LIFE, "inspect", text, unit.rotor)

    def overdue_pack(self, pack: Pack, vehicle: str) -> list[Reason]:
        limit = self.of(BATTERY, vehicle, pack.battery)
        text = limit and _overdue(BATTERY, limit, pack.hours, pack.cycles)
        return [Reason(LIFE, "inspect", text, battery=pack.battery)] if text else []


def _overdue(name: str, limit: Limit, hours: float, cycles: int) -> str | None:
    if limit.hours and hours >= limit.hours:
        return f"{name} is overdue, at {hours:.4g} h of its {limit.hours:g}: replace it"
    if limit.cycles and cycles >= limit.cycles:
        return f"{name} is overdue, at {cycles} of its {limit.cycles} cycles: replace it"
    return None
