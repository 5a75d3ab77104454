"""Keeps a vehicle's samples in order, though its messages are stamped a little out of order."""

import math
from collections.abc import Mapping
from typing import Any

from monitor.autopilots.reminders import Facts, Reminders, Sample


class Timeline:
    def __init__(self) -> None:
        self.now = -math.inf
        self._given: set[str] = set()  # the keys that already have a value at `now`
        self._reminders = Reminders()

    def restart(self) -> None:
        """The vehicle's clock has begun again."""
        self.now = -math.inf

    def place(
        self, t: float, values: Mapping[str, Any], airborne: bool, frame: str | None, facts: Facts
    ) -> Sample | None:
        """A sample no earlier than the last; None if it would say nothing new."""
        if t > self.now:
            self.now = t
            self._given.clear()
        if not values or not self._given.isdisjoint(values):
            return None
        self._given.update(values)
        return self._reminders.add({"t": self.now, **values}, airborne, frame, facts)
