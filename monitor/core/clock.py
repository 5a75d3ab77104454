"""Sorts timestamps into next, repeated, late, and breaks after which the filter restarts."""

import math
from enum import Enum

from monitor.core.blocks import blend
from monitor.core.saving import fields

# The timeouts of a slow series stretch to these multiples of its own sample period.
STALE_PERIODS = 5.0
GAP_PERIODS = _GAP_PERIODS = 10.0  # compiled, the private name is a C constant
# One old sample has merely been delayed. Several in a row, in order, are a clock that began again.
_RESET_SAMPLES = 3
_PERIOD_GAIN = 0.25  # the weight of each interval in the sample period
_PERIOD_LIMIT = 4.0  # sample periods; an interval is clipped to this, so that one gap counts little
_UNIX_TIME = 1e8  # s; from this size on, a float holds a time only to about a microsecond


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

    saved = fields("t", "intervals", pace="sample_period", strays="old_samples", stray_t="old_t")

    def __init__(self, max_gap: float) -> None:
        self.max_gap = max_gap
        self.t = math.nan
        self.dt = 0.0  # since the sample before, or 0 unless the timing was NEXT
        self.sample_period = 0.0  # the recent mean interval, or 0 until there have been two samples
        self.intervals = 0
        self.old_samples = 0  # very old samples in a row, of which the last was at `old_t`
        self.old_t = 0.0

    def advance(self, t: float) -> Timing:
        """Classify a timestamp, and move on to it unless it is late."""
        dt = t - self.t
        if abs(t) > _UNIX_TIME and not math.isnan(dt):
            dt = math.floor(dt * 1e6 + 0.5) / 1e6
        longest = max(self.max_gap, _GAP_PERIODS * self.sample_period)
        if math.isnan(dt):
            timing = FIRST
        elif dt == 0.0:
            timing = SAME_TIME
        elif dt > 0.0:
            timing = self._step_forward(dt, longest)
        elif dt >= -longest:
            self.old_samples = 0
            return LATE
        else:
            if t != self.old_t or not self.old_samples:  # samples may share a time
                self.old_samples = self.old_samples + 1 if 0.0 < t - self.old_t <= longest else 1
            self.old_t = t
            if self.old_samples < _RESET_SAMPLES:
                return LATE
            timing = CLOCK_RESET
        self.t, self.dt, self.old_samples = t, dt if timing is NEXT else 0.0, 0
        return timing

    def _step_forward(self, dt: float, longest: float) -> Timing:
        timing = GAP if dt > longest and self.sample_period > 0.0 else NEXT
        self.intervals += 1
        # A long first interval may be a slow series' usual one. Only the second tells.
        if self.intervals == 2 and self.sample_period > max(self.max_gap, _GAP_PERIODS * dt):
            timing, self.sample_period = GAP, 0.0
        self.sample_period = next_period(self.sample_period, dt)
        return timing


def next_period(period: float, interval: float) -> float:
    """The estimate of a sample period after one more interval. It is 0 before the first."""
    if period > 0.0:
        return blend(period, min(interval, _PERIOD_LIMIT * period), _PERIOD_GAIN)
    return interval
