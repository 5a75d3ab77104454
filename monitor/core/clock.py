"""Sorts timestamps into next, repeated, late, and breaks after which the filter restarts."""

from typing import NamedTuple

import numpy as np

from monitor.core.numerics import Rows, float_fields

# What `admit` says of a sample. From FIRST on, each is also a reason for (re)starting.
NEXT, SAME_TIME, LATE, FIRST, GAP, CLOCK_RESET, DIVERGED = range(7)

# A slow series stretches the limits on silence to these multiples of its own usual interval.
STALE_INTERVALS = 5.0
GAP_INTERVALS = 10.0
# One old sample is a straggler; this many in a row, in order, are a clock that began again.
_STRAYS_TO_RESET = 3

_STATE = np.dtype(float_fields("t", "dt", "pace", "intervals", "strays", "stray_t"))


class Clock(NamedTuple):
    state: Rows
    max_gap: float

    def admit(self, t: float) -> int:
        """Judge a timestamp, and move on to it unless it is `LATE`."""
        state = self.state[0]
        dt = t - state["t"]
        if abs(t) > 1e8:
            dt = np.rint(dt * 1e6) / 1e6  # Unix time in a float is only good to the microsecond
        longest = max(self.max_gap, GAP_INTERVALS * state["pace"])
        if np.isnan(dt):
            verdict = FIRST
        elif dt == 0.0:
            verdict = SAME_TIME
        elif dt > 0.0:
            # A long first interval may be a slow series' usual one. Only the second tells.
            pace, state["intervals"] = state["pace"], state["intervals"] + 1.0
            verdict = GAP if dt > longest and pace > 0.0 else NEXT
            if state["intervals"] == 2.0 and pace > max(self.max_gap, GAP_INTERVALS * dt):
                verdict, pace = GAP, 0.0
            # Capped, so that one gap does not pass for a slower series.
            state["pace"] = pace + 0.25 * (min(dt, 4.0 * pace) - pace) if pace > 0.0 else dt
        elif dt >= -longest:
            state["strays"] = 0.0
            return LATE
        else:
            in_order = 0.0 < t - state["stray_t"] <= longest
            state["strays"] = state["strays"] + 1.0 if in_order else 1.0
            state["stray_t"] = t
            if state["strays"] < _STRAYS_TO_RESET:
                return LATE
            verdict = CLOCK_RESET
        state["t"], state["dt"], state["strays"] = t, dt, 0.0
        return verdict


def make_clock(max_gap: float) -> Clock:
    state = np.zeros(1, _STATE)
    state["t"] = np.nan
    return Clock(state, max_gap)
