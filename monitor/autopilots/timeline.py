"""Keeps a vehicle's samples in order, though its messages are stamped a little out of order."""

import math
from collections.abc import Mapping
from typing import Any

from monitor.autopilots.repeater import Repeater, Sample, StaticSignals


class Timeline:
    def __init__(self) -> None:
        self.now = -math.inf
        self._given: set[str] = set()  # the keys that already have a value at `now`
        self._repeater = Repeater()

    def restart(self) -> None:
        """The vehicle's clock has begun again."""
        self.now = -math.inf

    def append(
        self,
        t: float,
        values: Mapping[str, Any],
        airborne: bool | None,
        frame: str | None,
        static: StaticSignals,
    ) -> Sample | None:
        """A sample no earlier than the last; None if it repeats a key at that time."""
        if t > self.now:
            self.now = t
            self._given.clear()
        if not values or not self._given.isdisjoint(values):
            return None
        self._given.update(values)
        return self._repeater.add({"t": self.now, **values}, airborne, frame, static)
