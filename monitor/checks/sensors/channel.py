"""The statistics of one signal's readings, which show when its sensor drops out or freezes."""

import math

from monitor.checks.constants import FROZEN_TIME
from monitor.core.blocks import blend, mean_gain
from monitor.core.clock import GAP_PERIODS
from monitor.core.numerics import TIME_SLACK
from monitor.core.samples import Signal
from monitor.core.saving import fields

_ESTABLISHED_READINGS = 20  # before its silence or stillness counts, and the memory of its means
# A quantised signal may rest on one value, unless it was moving by far more than its resolution.
_LIVELY_CHANGE = 20.0  # times its resolution
# A coarse or held signal repeats itself often. It is frozen only after a rest that is:
_LONG_REST = 50  # readings
_LONG_REST_FACTOR = 10  # times its longest rest so far
_LONGEST_HOLD = 2.0  # s for which a table may repeat a value: two periods of the slowest telemetry
_FLICKER = 1.25  # times its resolution; one that moved less only flickered between two values


class Channel:
    saved = fields(
        *("value", "readings", "silence", "is_dropped", "repeats", "is_frozen"),
        *("longest_rest", "biased_until", "rest", "last_change", "motion"),
        changed_at="read_at",
        interval="period",
        changes="changes_in_a_row",
        change="recent_change",
        quantum="resolution",
        moves="changes",
        stride="mean_step",
        shift="bias",
    )

    def __init__(
        self,
        signal: Signal,
        is_sensor: bool,
        is_graded: bool,
        stale_after: float,
        frozen_repeats: int,
    ) -> None:
        """A signal that is no sensor is a command, which may rest on one value for ever."""
        self.signal, self.is_sensor, self.is_graded = signal, is_sensor, is_graded
        self.stale_after, self.frozen_repeats = stale_after, frozen_repeats
        self.period = 0.0  # s between readings
        self.tolerance = math.inf  # of that other sensor
        self.last_change = self.recent_change = 0.0  # the last, and the larger of the last two
        self.read_at = 0.0
        self.reset()

    def reset(self) -> None:
        self.value = math.nan
        self.readings = 0
        self.changes = self.changes_in_a_row = 0  # readings that changed the value
        self.repeats, self.rest = 0, 0.0  # the readings and seconds for which it has repeated
        self.mean_step = 0.0
        self.motion = math.nan  # how far it has moved in this rest by another sensor, if one tells
        self.longest_rest = 0  # the most repeats in a row that were not taken for frozen
        self.resolution = math.inf  # the smallest change so far
        self.silence = 0.0  # s since the last reading
        self.bias = 0.0  # the sum of the jumps that have not been undone
        self.biased_until = -math.inf
        self.is_dropped = self.is_frozen = False

    def is_established(self) -> bool:
        return self.readings >= _ESTABLISHED_READINGS

    def update(self, t: float, dt: float) -> None:
        """Take the sample in hand, which comes `dt` seconds after the last."""
        self.silence += dt
        if self.signal.is_given:
            self._read_interval()
            self.read(t)
        timeout = max(self.stale_after, GAP_PERIODS * self.period) + TIME_SLACK
        self.is_dropped = self.is_established() and self.silence > timeout

    def _read_interval(self) -> None:
        if self.readings > 0 and not self.is_dropped:
            gain = mean_gain(1.0, self.readings, _ESTABLISHED_READINGS)
            self.period = blend(self.period, self.silence, gain)
        self.silence = 0.0

    def read(self, t: float) -> None:
        """Take the signal's value in the sample in hand, for the test of freezing alone."""
        change, dt = abs(self.signal.value - self.value), t - self.read_at
        self.value, self.read_at = self.signal.value, t
        self.readings += 1
        if change == 0.0:
            self.repeats += 1
            self.rest += min(max(dt, 0.0), GAP_PERIODS * self.signal.period)
            is_long = self.rest + TIME_SLACK >= FROZEN_TIME
            is_stuck = self.is_sensor and is_long and self.repeats >= self.frozen_repeats
            self.is_frozen = is_stuck and (
                self.was_lively() or self._rests_too_long() or self._has_moved()
            )
        elif change > 0.0:
            self.changes += 1
            # A change is clipped, or one step would make a flickering signal look noisy.
            step = min(change, 4.0 * self.resolution)
            self.mean_step = blend(
                self.mean_step, step, mean_gain(1.0, self.changes, _ESTABLISHED_READINGS)
            )
            if not self.is_frozen:
                self.longest_rest = max(self.longest_rest, self.repeats)
            self.changes_in_a_row = 1 if self.repeats else self.changes_in_a_row + 1
            self.recent_change, self.last_change = max(self.last_change, change), change
            self.resolution = min(self.resolution, change)
            self.repeats, self.rest, self.is_frozen = 0, 0.0, False
            self.motion = math.nan

    def was_lively(self) -> bool:
        """Only an unbroken run of changes counts: held or rounded values repeat now and then."""
        is_fine = self.recent_change > _LIVELY_CHANGE * self.resolution
        return is_fine and self.changes_in_a_row >= _ESTABLISHED_READINGS

    def _rests_too_long(self) -> bool:
        was_noisy = self.mean_step > _FLICKER * self.resolution
        is_long = self.repeats >= max(_LONG_REST, _LONG_REST_FACTOR * self.longest_rest)
        is_still = self.motion < _LIVELY_CHANGE * self.resolution
        return was_noisy and is_long and not is_still and self.changes >= _ESTABLISHED_READINGS

    def _has_moved(self) -> bool:
        """A table that repeats slow values rests as long every time."""
        is_unusual = self.repeats > 2 * self.longest_rest or self.rest > _LONGEST_HOLD
        return self.motion > self.tolerance and is_unusual and self.changes > 1
