"""What is known of one signal's sensor."""

import math

from monitor.core.numerics import TIME_SLACK
from monitor.core.samples import Signal

# A signal must have been alive for this many readings before its silence or stillness counts.
_ESTABLISHED = 20
_DROPOUT_INTERVALS = 10.0
_FROZEN_SECONDS = 0.5
# A rounded signal may rest on one value. One that was moving by this many of its steps may not.
_FROZEN_QUANTA = 20.0
# A coarse or held signal repeats itself often. It is frozen once it has rested for this many
# readings, and this many times its longest rest, if it did more than flicker between two steps.
_LONG_REST, _LONGER_BY, _FLICKER_QUANTA = 50, 10, 1.25


class Channel:
    saved = (
        *("value", "readings", "silence", "interval", "is_dropped"),
        *("changes", "change", "quantum", "repeats", "changed_at", "is_frozen"),
        *("moves", "stride", "longest_rest"),
        *("shift", "biased_until"),
    )

    def __init__(
        self,
        signal: Signal,
        is_sensor: bool,
        is_graded: bool,
        stale_after: float,
        frozen_repeats: int = 4,
    ) -> None:
        """A signal that is no sensor is a command, which may rest on one value for ever."""
        self.signal, self.is_sensor, self.is_graded = signal, is_sensor, is_graded
        self.stale_after, self.frozen_repeats = stale_after, frozen_repeats
        self.interval = 0.0  # the usual seconds between readings
        self.change = 0.0  # the usual size of a change between readings
        self.changed_at = 0.0
        self.forget()

    def forget(self) -> None:
        self.value = math.nan
        self.readings = 0
        self.changes = 0  # readings in an unbroken run that each changed the value
        self.repeats = 0  # readings that have repeated the value from `changed_at`
        self.moves = 0  # all readings that changed the value
        self.stride = 0.0  # the mean size of the last 50 or so of those changes
        self.longest_rest = 0  # the most repeats in a row that were not taken for frozen
        self.quantum = math.inf  # the smallest change seen
        self.silence = 0.0  # seconds since the last reading
        self.shift = 0.0  # the sum of the jumps that have not been undone
        self.biased_until = -math.inf
        self.is_dropped = self.is_frozen = False

    def is_established(self) -> bool:
        return self.readings >= _ESTABLISHED

    def listen(self, t: float, elapsed: float) -> None:
        """Take the sample in hand, which comes `elapsed` seconds after the last."""
        self.silence += elapsed
        if self.signal.is_given:
            self._take_reading(t, self.signal.value)
        patience = max(self.stale_after, _DROPOUT_INTERVALS * self.interval) + TIME_SLACK
        self.is_dropped = self.is_established() and self.silence > patience

    def _take_reading(self, t: float, value: float) -> None:
        self.readings += 1
        if self.readings > 1 and not self.is_dropped:
            self.interval += max(1.0 / (self.readings - 1.0), 0.05) * (self.silence - self.interval)
        change = abs(value - self.value)
        self.value, self.silence = value, 0.0
        if change == 0.0:
            self.repeats += 1
            was_lively = self.change > _FROZEN_QUANTA * self.quantum
            is_long = t - self.changed_at + TIME_SLACK >= _FROZEN_SECONDS
            is_stuck = is_long and self.repeats >= self.frozen_repeats
            has_stopped = was_lively and self.changes >= _ESTABLISHED
            self.is_frozen = self.is_sensor and is_stuck and (has_stopped or self._rests_too_long())
        elif change > 0.0:
            self.moves += 1
            # A step counts for only so much, or one would make a flickering signal look noisy.
            size = min(change, 4.0 * self.quantum)
            self.stride += max(1.0 / self.moves, 0.02) * (size - self.stride)
            if not self.is_frozen:
                self.longest_rest = max(self.longest_rest, self.repeats)
            # Only an unbroken run of changes counts: held or rounded values repeat now and then.
            self.changes = 1 if self.repeats else self.changes + 1
            self.change += 0.3 * (change - self.change)
            self.quantum = min(self.quantum, change)
            self.repeats, self.changed_at, self.is_frozen = 0, t, False

    def _rests_too_long(self) -> bool:
        was_noisy = self.moves >= _ESTABLISHED and self.stride > _FLICKER_QUANTA * self.quantum
        return was_noisy and self.repeats >= max(_LONG_REST, _LONGER_BY * self.longest_rest)
