"""Says when an evaluation is due, and which earlier sample starts its window.

Evaluation k falls on the first sample from origin + k·period on, and its window starts on the first
sample from `length` before that. Gauges keep their offset at those samples alone, in a ring of
slots, so memory does not depend on the sample rate.
"""

from monitor.core.gauge import Gauge
from monitor.core.numerics import TIME_SLACK
from monitor.core.saving import fields


class Window:
    saved = fields("origin", "evaluated", "kept")

    def __init__(self, period: float, length: float, gauges: list[Gauge]) -> None:
        """`period` and `length` are in seconds."""
        self.period, self.length, self.gauges = period, length, gauges
        self.origin = 0.0
        self.evaluated = 0  # the number of the last evaluation
        self.kept = 0  # the number of the last evaluation whose window has begun

    def restart(self, t: float) -> None:
        self.origin, self.evaluated, self.kept = t, -1, 0
        for gauge in self.gauges:
            gauge.break_series()

    def is_due(self, t: float) -> bool:
        """Whether an evaluation falls at `t`. If so, each gauge learns where its window starts."""
        number = int((t - self.origin + TIME_SLACK) / self.period)
        if number <= self.evaluated:
            return False
        self.evaluated = number
        for gauge in self.gauges:
            # If no sample fell inside the window, it starts at the one before.
            gauge.start_slot = number % len(gauge.starts) if 0 < number <= self.kept else -1
        return True

    def keep(self, t: float) -> None:
        """Have each gauge keep its offset, for every later window that has just begun."""
        last = int((t - self.origin + self.length + TIME_SLACK) / self.period)
        for number in range(max(self.kept, self.evaluated) + 1, last + 1):
            for gauge in self.gauges:
                slot = number % len(gauge.starts)
                gauge.starts[slot, 0], gauge.starts[slot, 1] = gauge.offset, gauge.std
        self.kept = last
