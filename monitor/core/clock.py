"""Sorts timestamps into next, repeated, late, and breaks after which the filter restarts."""

import math
from enum import Enum

# A slow series stretches the limits on silence to these multiples of its own usual interval.
STALE_INTERVALS = 5.0
GAP_INTERVALS = _GAP_INTERVALS = 10.0  # compiled, the private name is a C constant
# One old sample is a straggler; this many in a row, in order, are a clock that began again.
_STRAYS_TO_RESET = 3


class Timing(Enum):
    """How a sample's time stands to the times before it."""

    NEXT = "next"
    SAME_TIME = "same time"
    LATE = "late"
    FIRST = "first"
    GAP = "gap"
    CLOCK_RESET = "clock reset"


NEXT, SAME_TIME, LATE, FIRST, GAP, CLOCK_RESET = Timing


class Clock:
    """The samples' own time, in seconds."""

    saved = ("t", "pace", "intervals", "strays", "stray_t")

    def __init__(self, max_gap: float) -> None:
        self.max_gap = max_gap
        self.t = math.nan
        self.dt = 0.0  # the seconds since the sample before, or 0 unless the timing was NEXT
        self.pace = 0.0  # the usual seconds between samples, or 0 until there have been two
        self.intervals = 0
        self.strays = 0  # very old samples in a row, of which the last was at `stray_t`
        self.stray_t = 0.0

    def admit(self, t: float) -> Timing:
        """Judge a timestamp, and move on to it unless it is late."""
        dt = t - self.t
        if abs(t) > 1e8 and not math.isnan(dt):
            dt = math.floor(dt * 1e6 + 0.5) / 1e6  # Unix time in a float is good to a microsecond
        longest = max(self.max_gap, _GAP_INTERVALS * self.pace)
        if math.isnan(dt):
            timing = FIRST
        elif dt == 0.0:
            timing = SAME_TIME
        elif dt > 0.0:
            timing = self._go_on(dt, longest)
        elif dt >= -longest:
            self.strays = 0
            return LATE
        else:
            if t != self.stray_t or not self.strays:  # samples may share a time
                self.strays = self.strays + 1 if 0.0 < t - self.stray_t <= longest else 1
            self.stray_t = t
            if self.strays < _STRAYS_TO_RESET:
                return LATE
            timing = CLOCK_RESET
        self.t, self.dt, self.strays = t, dt if timing is NEXT else 0.0, 0
        return timing

    def _go_on(self, dt: float, longest: float) -> Timing:
        timing = GAP if dt > longest and self.pace > 0.0 else NEXT
        self.intervals += 1
        # A long first interval may be a slow series' usual one. Only the second tells.
        if self.intervals == 2 and self.pace > max(self.max_gap, _GAP_INTERVALS * dt):
            timing, self.pace = GAP, 0.0
        self.pace = follow_pace(self.pace, dt)
        return timing


def follow_pace(pace: float, interval: float) -> float:
    """The usual interval after one more. One gap alone does not pass for a slower series."""
    return pace + 0.25 * (min(interval, 4.0 * pace) - pace) if pace > 0.0 else interval
