"""Repeats what seldom changes, so that a monitor that joins late, or restarts, learns it too."""

import bisect
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from monitor.core.numerics import Array

Sample = dict[str, Any]
Facts = Mapping[str, float | str]  # what seldom changes; a change makes a new mapping

_PERIOD = 1.0


class Reminders:
    def __init__(self) -> None:
        self._last: dict[str, tuple[float, object]] = {}
        self._facts: Facts = {}
        self._facts_at = -math.inf

    def add(self, sample: Sample, airborne: bool, frame: str | None, facts: Facts) -> Sample:
        """Put `airborne`, `frame` and `facts` into the sample if they have changed or are due."""
        self._remind(sample, "airborne", int(airborne))
        if frame is not None and "motor1" in sample:
            self._remind(sample, "frame", frame)
        if facts is not self._facts or not 0 <= sample["t"] - self._facts_at < _PERIOD:
            self._facts, self._facts_at = facts, sample["t"]
            sample.update(facts)
        return sample

    def _remind(self, sample: Sample, key: str, value: object) -> None:
        said_at, said = self._last.get(key, (-math.inf, None))
        age = sample["t"] - said_at
        if age != 0 and (value != said or not 0 < age < _PERIOD):  # one value for each time
            sample[key] = value
            self._last[key] = sample["t"], value


def due_rows(times: Array, values: Array) -> list[int]:
    """The rows in which `Reminders` would give a value, for times in seconds that increase."""
    changes = np.flatnonzero(np.diff(values)) + 1
    rows, row = [], 0
    for next_change in [*changes.tolist(), len(times)]:
        while row < next_change:
            rows.append(row)
            row = bisect.bisect_left(
                times, _PERIOD, row + 1, next_change, key=lambda t: t - times[rows[-1]]
            )
    return rows
