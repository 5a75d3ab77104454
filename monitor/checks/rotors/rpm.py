"""What a rotor's measured speed says of its motor, since thrust goes with the speed squared."""

import math

from monitor.checks.constants import MEMORY, SUSPECT_SCORE, WARM_UP
from monitor.core.blocks import LowPass, RunningMean
from monitor.core.samples import Signal
from monitor.core.saving import fields

_TIME_CONSTANT = 0.5  # s of the low-pass filters, and the age of the oldest speed that is used
_CURVE_ERROR = 0.02  # of the thrust, away from where the ratio was measured


class RpmResidual:
    """Compares the ratio of speed squared to commanded thrust with its own healthy mean.

    `loss` is the share by which the motor falls short, or NaN. A broken propeller gives none.
    """

    saved = fields(
        *("square", "command", "std"),
        usual="healthy.mean",
        variance="healthy.variance",
        learnt_for="healthy.weight",
    )

    def __init__(self, signal: Signal) -> None:
        self.signal, self.healthy = signal, RunningMean(MEMORY)
        self.square, self.command = LowPass(_TIME_CONSTANT), LowPass(_TIME_CONSTANT)
        self.reset()

    def reset(self) -> None:
        self.healthy.reset()
        self.square.value = self.command.value = 0.0
        self.ratio = self.loss = self.std = math.nan

    def update_ratio(self, t: float, dt: float, command: float) -> None:
        rpm = self.signal.latest
        self.ratio = math.nan
        if abs(t - self.signal.given_at) < _TIME_CONSTANT and command > 0.0:
            self.ratio = self.square.update(rpm * rpm, dt) / self.command.update(command, dt)

    def update_loss(self, dt: float, others: float, is_healthy: bool) -> None:
        """`others` is the other rotors' mean ratio, which battery and airflow move alike."""
        ratio, healthy = self.ratio / others if others > 0.0 else math.nan, self.healthy
        self.loss = math.nan
        if healthy.weight >= WARM_UP and healthy.mean > 0.0:
            self.loss = 1.0 - ratio / healthy.mean
            self.std = math.hypot(math.sqrt(healthy.variance) / healthy.mean, _CURVE_ERROR)
        if is_healthy and ratio > 0.0 and not self.loss > SUSPECT_SCORE * self.std:
            healthy.update(ratio, dt)
