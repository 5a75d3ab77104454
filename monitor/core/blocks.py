"""Signal-processing blocks that checks share: smoothing, timers and thresholds.

Times are in seconds. A check keeps a block through a checkpoint by naming it in its own `saved`.
"""

import math

from monitor.core.numerics import TIME_SLACK
from monitor.core.saving import fields


def blend(old: float, new: float, gain: float) -> float:
    """One step of exponential smoothing, with a `gain` from 0 to 1."""
    return old + gain * (new - old)


def low_pass_gain(dt: float, time_constant: float) -> float:
    """The gain of a first-order low-pass filter, by the backward Euler method."""
    return dt / (time_constant + dt)


def exponential_gain(dt: float, time_constant: float) -> float:
    """The exact gain of the same filter, for an input that is held over `dt`."""
    return 1.0 - math.exp(-dt / time_constant)


def mean_gain(weight: float, total_weight: float, memory: float) -> float:
    """The gain that gives the plain mean up to a total weight of `memory`, and then forgets."""
    return min(weight / min(total_weight, memory), 1.0)


class LowPass:
    """A first-order low-pass filter: τ dy/dt = x − y.

    >>> smoothed = LowPass(time_constant=1.0)
    >>> smoothed.update(10.0, dt=0.25)
    2.0
    """

    saved = "value"

    def __init__(self, time_constant: float, value: float = 0.0) -> None:
        self.time_constant, self.value = time_constant, value

    def update(self, value: float, dt: float) -> float:
        self.value = blend(self.value, value, low_pass_gain(dt, self.time_constant))
        return self.value


class RunningMean:
    """A mean and variance by Welford's recursion, with exponential forgetting after `memory`.

    A value's weight is the time that it stands for, or 1 where `memory` is a number of readings.

    >>> recent = RunningMean(memory=10.0)
    >>> [recent.update(value, 1.0) for value in (2.0, 4.0)], recent.variance
    ([2.0, 3.0], 1.0)
    """

    saved = fields("mean", "variance", "weight")

    def __init__(self, memory: float) -> None:
        self.memory = memory
        self.reset()

    def reset(self) -> None:
        self.mean = self.variance = self.weight = 0.0

    def update(self, value: float, weight: float) -> float:
        if weight > 0.0:
            self.weight += weight
            gain, deviation = mean_gain(weight, self.weight, self.memory), value - self.mean
            self.mean += gain * deviation
            self.variance = (1.0 - gain) * (self.variance + gain * deviation * deviation)
        return self.mean


class Timer:
    """The time for which a condition has held without a break.

    >>> timer = Timer()
    >>> [timer.update(holds, dt=0.5) for holds in (True, True, False)]
    [0.5, 1.0, 0.0]
    """

    saved = "elapsed"

    def __init__(self) -> None:
        self.elapsed = 0.0

    def reset(self) -> None:
        self.elapsed = 0.0

    def update(self, holds: bool, dt: float) -> float:
        self.elapsed = self.elapsed + dt if holds else 0.0
        return self.elapsed


class UpDownTimer:
    """A timer that counts down while its condition fails, so that a short break does not reset it.

    >>> timer = UpDownTimer(limit=1.0)
    >>> [timer.update(holds, dt=0.5) for holds in (True, True, True, False)]
    [0.5, 1.0, 1.0, 0.5]
    """

    saved = "elapsed"

    def __init__(self, limit: float = math.inf) -> None:
        self.limit, self.elapsed = limit, 0.0

    def reset(self) -> None:
        self.elapsed = 0.0

    def update(self, holds: bool, dt: float) -> float:
        self.elapsed = min(max(self.elapsed + (dt if holds else -dt), 0.0), self.limit)
        return self.elapsed


class Stopwatch:
    """As `Timer`, for a caller that has times and no intervals. It starts at the first True.

    >>> stopwatch = Stopwatch()
    >>> [stopwatch.update(holds, t) for holds, t in ((True, 5.0), (True, 7.0), (False, 8.0))]
    [0.0, 2.0, 0.0]
    """

    saved = "since"

    def __init__(self) -> None:
        self.since = math.nan

    def update(self, holds: bool, t: float) -> float:
        if not (holds and self.since <= t):
            self.since = t if holds else math.nan
        return t - self.since if holds else 0.0


class Debounce:
    """Turns on once its input has held for `on_delay`, and off once it has failed for `off_delay`.

    >>> alarm = Debounce(on_delay=1.0, off_delay=2.0)
    >>> [alarm.update(holds, t) for t, holds in enumerate((True, True, False, False, False))]
    [False, True, True, True, False]
    """

    saved = fields("holds", "since", "is_on")

    def __init__(self, on_delay: float, off_delay: float = 0.0) -> None:
        self.on_delay, self.off_delay = on_delay, off_delay
        self.holds = self.is_on = False  # the input and the output
        self.since = 0.0  # when the input last changed

    def reset(self) -> None:
        self.holds = self.is_on = False

    def update(self, holds: bool, t: float) -> bool:
        if holds != self.holds or t < self.since:
            self.holds, self.since = holds, t
        if t - self.since + TIME_SLACK >= (self.on_delay if holds else self.off_delay):
            self.is_on = holds
        return self.is_on


class Hysteresis:
    """A threshold that turns on above `on`, and stays on for as long as the value is above `off`.

    With `below`, it turns on under `on`, and stays on under `off`. NaN turns it off.

    >>> hot = Hysteresis(on=90.0, off=80.0)
    >>> [hot.update(value) for value in (85.0, 95.0, 85.0, 75.0)]
    [False, True, True, False]
    """

    saved = "is_on"

    def __init__(self, on: float, off: float, below: bool = False) -> None:
        self.on, self.off, self.below = on, off, below
        self.is_on = False

    def test(self, value: float, is_on: bool) -> bool:
        """What `update` would give if its state were `is_on`."""
        level = self.off if is_on else self.on
        return value < level if self.below else value > level

    def update(self, value: float) -> bool:
        self.is_on = self.test(value, self.is_on)
        return self.is_on
