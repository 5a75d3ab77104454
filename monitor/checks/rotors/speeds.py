"""What a rotor's measured speed says of its motor: thrust goes with the square of the speed."""

import math

from monitor.core.samples import Signal

# The ratio is smoothed over the first of these seconds, and its usual value learnt over the second.
_SMOOTH_SECONDS, _USUAL_SECONDS = 0.5, 30.0
# The thrust curve is no better than this share, away from where the ratio was learnt.
_LEAST_SPREAD = 0.02
_FIRST_SECONDS = 3.0


class Speed:
    """`loss` is how far the motor falls short of its command, or NaN. A broken propeller is 0."""

    saved = ("usual", "variance", "learnt_for", "square", "command", "std")

    def __init__(self, signal: Signal) -> None:
        self.signal = signal
        self.forget()

    def forget(self) -> None:
        self.square = self.command = self.usual = self.variance = self.learnt_for = 0.0
        self.ratio = self.loss = self.std = math.nan

    def follow(self, t: float, dt: float, command: float) -> None:
        rpm = self.signal.latest
        self.ratio = math.nan
        if abs(t - self.signal.given_at) < _SMOOTH_SECONDS and command > 0.0:
            gain = dt / (_SMOOTH_SECONDS + dt)
            self.square += gain * (rpm * rpm - self.square)
            self.command += gain * (command - self.command)
            self.ratio = self.square / self.command

    def judge(self, dt: float, typical: float, may_learn: bool) -> None:
        """`typical` is the other rotors' ratio, which the battery and the airflow move alike."""
        ratio = self.ratio / typical if typical > 0.0 else math.nan
        self.loss = math.nan
        if self.learnt_for >= _FIRST_SECONDS and self.usual > 0.0:
            self.loss = 1.0 - ratio / self.usual
            self.std = math.hypot(math.sqrt(self.variance) / self.usual, _LEAST_SPREAD)
        if may_learn and ratio > 0.0 and not self.loss > 3.0 * self.std:
            self.learnt_for += dt
            gain, miss = dt / min(self.learnt_for, _USUAL_SECONDS), ratio - self.usual
            self.usual += gain * miss
            self.variance = (1.0 - gain) * (self.variance + gain * miss * miss)
