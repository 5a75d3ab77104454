"""Mends the times of records that lie far ahead of the ones around them, for the summaries."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from monitor.core.clock import GAP_PERIODS
from monitor.core.records import Record

_MOST_STRAYS = 10  # records, or 2 s; a clock that stays ahead for longer has been set


class StrayTimes:
    def __init__(self, max_gap: float) -> None:
        self._vehicles: dict[str, _Vehicle] = defaultdict(lambda: _Vehicle(max_gap))

    def mended(self, records: Iterable[Record]) -> Iterator[Record]:
        """Each vehicle's in their order. A few may be held back, for a later call or for `rest`."""
        for record in records:
            yield from self._vehicles[record["vehicle"]].take(record)

    def rest(self) -> Iterator[Record]:
        for vehicle in self._vehicles.values():
            yield from vehicle.release()


class _Vehicle:
    """Holds records back after a jump, until it is clear whether the clock returns."""

    def __init__(self, max_gap: float) -> None:
        self._max_gap = max_gap
        self._t: float | None = None  # of the last record that was passed on
        self._step = 0.0
        self._held: list[Record] = []

    def take(self, record: Record) -> Iterable[Record]:
        """The records that can now be passed on. A stray one has the time of the one before it."""
        t = record["t"]
        if self._held and self._t is not None:
            if t < self._held[-1]["t"] and abs(t - self._t) < self._held[0]["t"] - t:
                self._held = [each | {"t": self._t} for each in self._held]
            elif t >= self._held[-1]["t"] and len(self._held) < _MOST_STRAYS:
                self._held.append(record)
                return ()
            self._held.append(record)
            return list(self.release())
        if self._t is not None and t - self._t > max(self._max_gap, GAP_PERIODS * self._step):
            self._held.append(record)
            return ()
        self._pass(t)
        return (record,)

    def release(self) -> Iterator[Record]:
        held, self._held = self._held, []
        for record in held:
            self._pass(record["t"])
            yield record

    def _pass(self, t: float) -> None:
        if self._t is not None and t > self._t:
            self._step = t - self._t
        self._t = t
