"""Tests what is assumed of the motors' signals: that they span their range, and drive motors."""

import math

import numpy as np

from monitor.checks.constants import FROZEN_TIME
from monitor.core.samples import Sample, Signal
from monitor.core.saving import fields

_RESOLUTION = 0.0015  # of the range: a pulse is given in whole microseconds, out of about 1,000
_FLAT_READINGS = 4  # in a row at one highest value, while the lowest moves
_LOWEST_CEILING = 0.8  # of the range; ArduPilot's MOT_SPIN_MAX is at least 0.9, and was 0.93
# Default rate controllers answer this change of a body rate with five times `_RESOLUTION`.
_FELT_RATE = 0.05  # rad/s
_REST_FACTOR = 3.0  # times the longest earlier rest, since a table may repeat slow values


class FlatTopTest:
    """Finds the ceiling of the commands in the data: the highest stays put while the others move.

    Some firmware clips its outputs under the range that its parameters give.
    """

    saved = fields("ceiling", "peak", "highest", "lowest", "readings")

    def __init__(self) -> None:
        self.ceiling = math.inf
        self.peak = self.highest = self.lowest = 0.0  # of all readings, and in the last one
        self.readings = 0

    def update(self, highest: float, lowest: float) -> None:
        """Take the highest and the lowest of one reading's commands."""
        self.peak = max(self.peak, highest)
        if highest > self.ceiling + _RESOLUTION:
            self.ceiling = math.inf
        if abs(highest - self.highest) > 0.5 * _RESOLUTION or highest < self.peak - _RESOLUTION:
            self.readings = 1
        elif abs(lowest - self.lowest) > 4.0 * _RESOLUTION:
            self.readings += 1
        if self.readings >= _FLAT_READINGS and highest > _LOWEST_CEILING:
            self.ceiling = highest
        self.highest, self.lowest = highest, lowest


class ResponseTest:
    """Finds commands that all stay the same while the vehicle turns, as no controller's would.

    They have frozen, or they are not the motors' at all. `rest` is the seconds since one changed.
    """

    saved = fields("rest", "longest_rest", "rates_at_change", "has_turned")

    def __init__(self, sample: Sample) -> None:
        self.rates: list[Signal] = sample.claim("pqr")
        self.rates_at_change = np.full(3, math.nan)
        self.rest = self.longest_rest = 0.0
        self.has_turned = False

    def is_unresponsive(self) -> bool:
        return self.has_turned and self.rest > max(FROZEN_TIME, _REST_FACTOR * self.longest_rest)

    def update(self, dt: float, is_free: bool, has_changed: bool) -> None:
        """Take a reading. Commands that are all idle or all at their ceiling are not `is_free`."""
        if has_changed and is_free and self.rest <= _REST_FACTOR * max(self.longest_rest, 1.0):
            self.longest_rest = max(self.longest_rest, self.rest)
        is_resting = is_free and not has_changed
        self.rest = self.rest + dt if is_resting else 0.0
        self.has_turned = self.has_turned and is_resting
        for axis in range(3):
            rate = self.rates[axis].latest
            if not is_resting or math.isnan(self.rates_at_change[axis]):
                self.rates_at_change[axis] = rate
            elif abs(rate - self.rates_at_change[axis]) > _FELT_RATE:
                self.has_turned = True
