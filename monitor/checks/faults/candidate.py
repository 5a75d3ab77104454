"""One declared fault in the bank: its filter, and what its estimates have shown so far."""

import math

from monitor.checks.faults.declared import DeclaredFault
from monitor.checks.faults.hypothesis import Hypothesis
from monitor.core.saving import fields

_SIGNIFICANT = 3.0  # standard deviations
_RELEASE_SHARE = 0.75  # of the least change, under which a fault is no longer named
_REVERSAL_SHARE = 0.1  # of the change, since the end of a ramp is overshot a little


class Candidate:
    saved = fields("filter", "cost", "is_named", "was_excluded", "peak", "low", "high", "direction")

    def __init__(self, fault: DeclaredFault, hypothesis: Hypothesis) -> None:
        self.fault, self.filter, self.least = fault, hypothesis, fault.least
        self.reset()

    def reset(self) -> None:
        self.cost = 0.0  # its filter's, or the least of those of the faults that act as it does
        self.is_named = self.was_excluded = False
        self.peak = 0.0  # the largest change that it has surely had
        self.forget_course()

    def forget_course(self) -> None:
        # The change has surely been this low and this high, since it last moved.
        self.low, self.high, self.direction = math.inf, -math.inf, 0.0

    def follow(self) -> bool:
        """Take the latest estimate, and say whether the size has just turned back."""
        lower, upper = self.filter.bound(-_SIGNIFICANT), self.filter.bound(_SIGNIFICANT)
        self.peak = max(self.peak, lower, -upper)
        margin = 0.5 * _REVERSAL_SHARE * abs(self.filter.change())
        lower, upper = lower - margin, upper + margin
        self.low, self.high = min(self.low, upper), max(self.high, lower)
        if self.high <= self.low:
            return False
        direction = 1.0 if lower > self.low else -1.0
        has_turned = direction * self.direction < 0.0
        self.direction, self.low, self.high = direction, upper, lower
        return has_turned

    def is_sizeable(self) -> bool:
        return abs(self.filter.change()) > max(self.least, _SIGNIFICANT * self.filter.std())

    def is_negligible(self) -> bool:
        return abs(self.filter.change()) + self.filter.std() < _RELEASE_SHARE * self.least

    def has_gone(self) -> bool:
        """The readings must show that it is small. With no excitation its bounds stay wide."""
        if abs(self.filter.change()) > 2.0 * self.filter.std():
            return False
        furthest = max(self.filter.bound(_SIGNIFICANT), -self.filter.bound(-_SIGNIFICANT))
        return furthest < 0.5 * self.peak
