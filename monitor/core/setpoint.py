"""A variable's setpoint, fixed or streamed, and the distance from it that is graded."""

import math

from monitor.core.blocks import blend, low_pass_gain
from monitor.core.numerics import ABSENT, difference
from monitor.core.samples import Quantity, Sample
from monitor.core.saving import fields
from monitor.core.settings import Variable

_HOLD_PERIODS = 3.0  # of its own sample periods, for which a slow setpoint holds at least
MANOEUVRE_TIME = _MANOEUVRE_TIME = 0.5  # s in which a person can move a setpoint away and back
_ACTIVITY_MEMORY = 3.0  # s for which a setpoint that has moved abruptly may be expected to again
_CAPTURE_TIME = 1.5  # s; a controller that takes over a moving plant has stopped it by then


def setpoint_shift(sample: Sample, variable: str) -> Quantity:
    """Where a check has set it, a setpoint this far from the streamed one is as right."""
    return sample.quantity(f"shift_{variable}")


def _nearer_zero(one: float, other: float) -> float:
    """The value nearest to 0 from `one` to `other`. If `other` is NaN, it is `one`."""
    if one * other < 0.0:
        return 0.0
    return other if abs(other) < abs(one) else one


class SampledOffset:
    """The offset between a reading and a setpoint that are both sampled, each at its own times.

    It is taken at the time of the older. The newer was then somewhere between its value before and
    its value now, and has the benefit of that whole range unless the older came only just before.
    Between slow samples the setpoint may also have gone somewhere and come back, so there an offset
    counts only as far as the one before bears it out, and less the setpoint's recent activity.
    """

    saved = fields(
        *("last", "last_at", "paired", "paired_at", "result", "previous", "period"),
        *("change", "activity"),
    )

    def __init__(self, is_angle: bool) -> None:
        self.is_angle = is_angle
        self.reset()

    def reset(self) -> None:
        self.last = self.last_at = math.nan  # the offset and the older one's time, at the last call
        # The offset just before the older one last came, and its time before that.
        self.paired = self.paired_at = math.nan
        # The offset at the older one's time, that at its time before, and the seconds between.
        self.result = self.previous = self.period = 0.0
        # The setpoint's last change, and the recent peak of the part of one that was not a ramp.
        self.change = self.activity = 0.0

    def add_change(self, change: float, dt: float) -> None:
        """The setpoint has moved by `change` in the `dt` seconds since it last came."""
        decayed = blend(self.activity, 0.0, low_pass_gain(dt, _ACTIVITY_MEMORY))
        self.activity, self.change = max(decayed, 0.5 * abs(change - self.change)), change

    def update(self, offset: float, read_at: float, setpoint_at: float) -> float:
        older_at, newer_at = min(read_at, setpoint_at), max(read_at, setpoint_at)
        if older_at != self.last_at and not math.isnan(self.last):
            self.paired, self.paired_at = self.last, self.last_at
            self.previous, self.period = self.result, abs(older_at - self.last_at)
        if older_at == newer_at or math.isnan(self.last):
            self.paired, self.paired_at = offset, older_at
        self.last, self.last_at, self.result = offset, older_at, offset
        if newer_at > self.paired_at:
            share = min(2.0 * (newer_at - older_at) / (newer_at - self.paired_at), 1.0)
            paired = offset + difference(self.paired, offset, self.is_angle)
            self.result = blend(offset, _nearer_zero(offset, paired), share)
        certain = max(min(abs(self.result), abs(self.previous)) - self.activity, 0.0)
        share = min(self.period * self.period / (_MANOEUVRE_TIME * _MANOEUVRE_TIME), 1.0)
        return blend(self.result, math.copysign(certain, self.result), share)


class Setpoint:
    saved = fields("streamed", "streamed_at", "sampled", "capture_left", trail="reference")

    def __init__(
        self, sample: Sample, name: str, variable: Variable, is_angle: bool, hold: float
    ) -> None:
        """A value of the signal `<name>_sp` overrides the fixed setpoint for `hold` seconds."""
        self.signal, self.shift = sample.claim([f"{name}_sp"])[0], setpoint_shift(sample, name)
        self.is_angle, self.hold = is_angle, hold
        self.fixed = math.nan if variable.setpoint == "streamed" else variable.setpoint
        self.follow_rate = variable.follow_rate  # the variable's unit a second
        self.streamed, self.streamed_at = math.nan, 0.0
        # The setpoint through a rate limiter of `follow_rate`: the least progress expected.
        self.reference = math.nan
        self.sampled = SampledOffset(is_angle)
        self.capture_left = 0.0  # s for which the variable may go on overshooting a new setpoint

    def receive(self, t: float) -> None:
        """Take the setpoint of the sample in hand, if it has one. Null or NaN withdraws it."""
        if self.signal.is_given and t > self.streamed_at and not math.isnan(self.streamed):
            change = difference(self.signal.value, self.streamed, self.is_angle)
            self.sampled.add_change(change, t - self.streamed_at)
        if self.signal.value != ABSENT:
            self.streamed = self.signal.value if self.signal.is_given else math.nan
            self.streamed_at = t

    def value(self, t: float) -> float:
        """The setpoint in force, or NaN."""
        hold = max(self.hold, _HOLD_PERIODS * self.signal.period)
        is_in_force = not math.isnan(self.streamed) and t - self.streamed_at <= hold
        return self.streamed if is_in_force else self.fixed

    def offset(self, estimate: float, read_at: float, t: float, dt: float) -> float:
        """How far an `estimate` of the time `read_at` is from where it should be, or NaN."""
        setpoint = self.value(t)
        offset = difference(estimate, setpoint, self.is_angle)
        if math.isnan(offset):
            self.reference = math.nan
            self.capture_left = min(self.capture_left + dt, _CAPTURE_TIME)
            self.sampled.reset()
            return offset
        if math.isinf(self.follow_rate):
            return offset
        excess = _nearer_zero(offset - self._allow(offset, setpoint, dt), offset - self.shift.value)
        if self.hold < math.inf and setpoint == self.streamed:
            return self.sampled.update(excess, read_at, self.streamed_at)
        return excess

    def _allow(self, offset: float, setpoint: float, dt: float) -> float:
        """After a step, anywhere between the reference and the setpoint is on target.

        The reference also keeps up with the variable, so progress once made may not be lost.
        """
        allowed = offset
        if not math.isnan(self.reference):
            allowed = difference(self.reference, setpoint, self.is_angle)
            is_overshooting = self.capture_left > 0.0 and abs(offset) + 1e-9 >= abs(allowed)
            self.capture_left = self.capture_left - dt if is_overshooting else 0.0
            allowed = math.copysign(max(abs(allowed) - self.follow_rate * dt, 0.0), allowed)
            allowed = offset if is_overshooting else allowed
        allowed = min(max(offset, min(allowed, 0.0)), max(allowed, 0.0))
        self.reference = setpoint + allowed
        return allowed
