"""Says when an evaluation is due, and remembers the estimates at the start of its window.

Evaluation k falls on the first sample from origin + k·period on, and its window starts on the
first sample from `length` before that. Only those samples are kept, so memory does not depend
on the sample rate.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.core.numerics import TIME_SLACK, Array, Rows

_STATE = np.dtype([("origin", np.float64), ("evaluated", np.int64), ("kept", np.int64)])


class Window(NamedTuple):
    state: Rows
    # (slots + 1, variables, 2): offset and std, in a ring. The last row is the previous sample's.
    starts: Array
    period: float
    length: float

    def reopen(self, t: float) -> None:
        state = self.state[0]
        state["origin"], state["evaluated"], state["kept"] = t, -1, 0
        for variable in range(self.starts.shape[1]):
            self.starts[-1, variable, 0] = np.nan

    def due(self, t: float) -> int:
        """The row of `starts` for the evaluation that falls at `t`, or -1 if none does."""
        state, slots = self.state[0], len(self.starts) - 1
        number = math.floor((t - state["origin"] + TIME_SLACK) / self.period)
        if number <= state["evaluated"]:
            return -1
        state["evaluated"] = number
        # If no sample fell inside the window, it starts at the one before.
        return number % slots if number <= state["kept"] and number > 0 else slots

    def keep(self, t: float, now: Array) -> None:
        """Keep `now` (variables, 2) for each later evaluation whose window has just begun."""
        state, slots = self.state[0], len(self.starts) - 1
        last = math.floor((t - state["origin"] + self.length + TIME_SLACK) / self.period)
        for number in range(max(state["kept"], state["evaluated"]) + 1, last + 1):
            _copy(now, self.starts[number % slots])
        state["kept"] = last
        _copy(now, self.starts[slots])


def _copy(source: Array, target: Array) -> None:
    for variable in range(len(source)):
        target[variable, 0], target[variable, 1] = source[variable, 0], source[variable, 1]


def make_window(period: float, length: float, variables: int) -> Window:
    slots = math.ceil(length / period) + 1
    return Window(np.zeros(1, _STATE), np.zeros((slots + 1, variables, 2)), period, length)
