"""Repeats the signals that seldom change, for a monitor that joins late or restarts."""

import bisect
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from monitor.core.numerics import Array

Sample = dict[str, Any]
# Signals that seldom change, such as parameters and the flight mode. A change makes a new mapping.
StaticSignals = Mapping[str, float | str]

PERIOD = 1.0  # s between repeats


class Repeater:
    def __init__(self) -> None:
        self._last: dict[str, tuple[float, object]] = {}
        self._static: StaticSignals = {}
        self._static_at = -math.inf

    def add(
        self, sample: Sample, airborne: bool | None, frame: str | None, static: StaticSignals
    ) -> Sample:
        """Put `airborne`, `frame` and `static` into the sample if they have changed or are due.

        `airborne` is None while the vehicle does not say.
        """
        if airborne is not None:
            self._add_if_due(sample, "airborne", int(airborne))
        if frame is not None and "motor1" in sample:
            self._add_if_due(sample, "frame", frame)
        if static is not self._static or not 0 <= sample["t"] - self._static_at < PERIOD:
            self._static, self._static_at = static, sample["t"]
            sample.update(static)
        return sample

    def _add_if_due(self, sample: Sample, key: str, value: object) -> None:
        sent_at, sent = self._last.get(key, (-math.inf, None))
        age = sample["t"] - sent_at
        if age != 0 and (value != sent or not 0 < age < PERIOD):  # one value for each time
            sample[key] = value
            self._last[key] = sample["t"], value


def due_rows(times: Array, values: Array) -> list[int]:
    """The rows in which `Repeater` would give a value, for times in seconds that increase."""
    changes = np.flatnonzero(np.diff(values)) + 1
    rows, row = [], 0
    for next_change in [*changes.tolist(), len(times)]:
        while row < next_change:
            rows.append(row)
            row = bisect.bisect_left(
                times, PERIOD, row + 1, next_change, key=lambda t: t - times[rows[-1]]
            )
    return rows
