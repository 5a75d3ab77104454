"""One rotor: its estimated effectiveness, and how that is graded."""

import math

from monitor.core.check import Index
from monitor.core.gauge import Gauge


class Rotor:
    saved = ("effectiveness", "std", "scale", "is_named", "is_proved")

    def __init__(self, number: int, gauge: Gauge) -> None:
        self.number, self.gauge = number, gauge
        self.effectiveness = math.nan  # the share of its commanded thrust that it delivers
        self.std = 0.0
        # What all rotors lack alike, as with a tired battery, is published but is no rotor's fault.
        self.scale = 1.0
        self.is_proved = False  # its loss is beyond doubt, and so is graded
        self.is_tested = True  # a loss could have been proved
        self.is_stopped = False  # by the autopilot
        self.is_named = False  # in the cause
        self.published, self.published_std = Index(gauge.name), Index(f"std_{gauge.name}")

    def believed(self) -> float:
        """The effectiveness to act on. A loss that may be a gust is published, and no more."""
        if self.is_proved:
            return self.effectiveness
        return 1.0 if self.is_tested and not math.isnan(self.effectiveness) else math.nan

    def publish(self) -> None:
        self.gauge.place(self.believed() - 1.0, self.std if self.is_proved else 0.0)
        self.published.value = self.effectiveness * self.scale
        self.published_std.value = math.nan if math.isnan(self.effectiveness) else self.std
