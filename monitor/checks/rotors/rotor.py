"""One rotor: its command, its estimated effectiveness, and how that is graded."""

import math

from monitor.core.check import Index
from monitor.core.gauge import Gauge
from monitor.core.samples import Signal


class Rotor:
    saved = ("effectiveness", "std", "scale", "is_named")

    def __init__(self, number: int, command: Signal, gauge: Gauge) -> None:
        self.number, self.command, self.gauge = number, command, gauge
        self.effectiveness = math.nan  # the share of its commanded thrust that it delivers
        self.std = 0.0
        # What all rotors lack alike, as with a tired battery, is published but is no rotor's fault.
        self.scale = 1.0
        self.is_named = False  # in the cause
        self.published, self.published_std = Index(gauge.name), Index(f"std_{gauge.name}")

    def publish(self) -> None:
        self.gauge.place(self.effectiveness - 1.0, self.std)
        self.published.value = self.effectiveness * self.scale
        self.published_std.value = math.nan if math.isnan(self.effectiveness) else self.std
