"""A variable's setpoint, fixed or streamed, and the distance from it that is graded."""

import math

from monitor.core.numerics import ABSENT, difference
from monitor.core.samples import Signal
from monitor.core.saving import fields
from monitor.core.settings import Variable

_HOLD_PERIODS = 3.0  # of its own sample periods, for which a slow setpoint holds at least


class Setpoint:
    saved = fields("streamed", "streamed_at", trail="reference")

    def __init__(self, signal: Signal, variable: Variable, is_angle: bool, hold: float) -> None:
        """A value of `signal` overrides the fixed setpoint for `hold` seconds."""
        self.signal, self.is_angle, self.hold = signal, is_angle, hold
        self.fixed = math.nan if variable.setpoint == "streamed" else variable.setpoint
        self.follow_rate = variable.follow_rate  # the variable's unit a second
        self.streamed, self.streamed_at = math.nan, 0.0
        # The setpoint through a rate limiter of `follow_rate`: the least progress expected.
        self.reference = math.nan

    def receive(self, t: float) -> None:
        """Take the setpoint of the sample in hand, if it has one. Null or NaN withdraws it."""
        if self.signal.value != ABSENT:
            self.streamed = self.signal.value if self.signal.is_given else math.nan
            self.streamed_at = t

    def offset(self, estimate: float, t: float, dt: float) -> float:
        """How far `estimate` is from where it should be, or NaN if it has no setpoint just now."""
        setpoint = self.streamed
        hold = max(self.hold, _HOLD_PERIODS * self.signal.period)
        if math.isnan(setpoint) or t - self.streamed_at > hold:
            setpoint = self.fixed
        offset = difference(estimate, setpoint, self.is_angle)
        if math.isnan(offset):
            self.reference = math.nan
            return offset
        if math.isinf(self.follow_rate):
            return offset

        # After a step, anywhere between the reference and the setpoint is on target. The reference
        # also keeps up with the variable, so progress once made may not be lost.
        allowed = offset
        if not math.isnan(self.reference):
            allowed = difference(self.reference, setpoint, self.is_angle)
            allowed = math.copysign(max(abs(allowed) - self.follow_rate * dt, 0.0), allowed)
        allowed = min(max(offset, min(allowed, 0.0)), max(allowed, 0.0))
        self.reference = setpoint + allowed
        return offset - allowed
