"""A lithium polymer pack that sags under load, and gives the rotors less as it runs down."""

import numpy as np

CELLS = 4
_CAPACITY = 5.0 * 3600  # A·s
_HOVER_WATTS = 220.0  # about 150 W for each kilogram, as small multirotors take
_OHMS = 0.006  # of a sound cell
# A resting cell's volts by its share of charge. Past empty it collapses.
_CHARGES = (-0.05, 0.0, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0)
_VOLTS = (2.0, 3.27, 3.61, 3.69, 3.73, 3.8, 3.87, 4.02, 4.2)
_MOST_CURRENT = 40.0  # A
_WORN_RESISTANCE = 2.0  # times a sound pack's, at which a pack is commonly retired
# What its autopilot is set to warn at, under load.
THRESHOLDS = {"low_voltage": CELLS * 3.5, "critical_voltage": CELLS * 3.3}


class Battery:
    def __init__(self) -> None:
        self.charge = 1.0  # the share that is left
        self.voltage, self.current = CELLS * _VOLTS[-1], 0.0

    def drain(self, load: float, fade: float, dt: float) -> None:
        """`load` is the thrust over the weight. A faded pack holds `fade` times less charge."""
        watts = _HOVER_WATTS * load**1.5  # by momentum theory
        self.current = min(watts / self.voltage, _MOST_CURRENT)
        self.charge -= fade * self.current * dt / _CAPACITY
        resting = float(np.interp(self.charge, _CHARGES, _VOLTS))
        ohms = _OHMS * (2.0 - max(self.charge, 0.0))  # it doubles as the cell empties
        sag = ohms * min(fade, _WORN_RESISTANCE) * self.current
        self.voltage = CELLS * (resting - sag)

    @property
    def thrust_share(self) -> float:
        """Of a full pack's thrust: a rotor's speed follows the voltage."""
        return (self.voltage / (CELLS * _VOLTS[-1])) ** 2
