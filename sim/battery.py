"""A lithium polymer pack, as an open-circuit voltage in series with an internal resistance."""

import numpy as np

CELLS = 4  # in series
_CAPACITY = 5.0 * 3600  # A·s
_HOVER_WATTS = 220.0  # W; small multirotors take about 150 W/kg
_CELL_RESISTANCE = 0.006  # Ω, of a healthy, full cell
# A cell's open-circuit voltage by its state of charge. It collapses below empty.
_STATES_OF_CHARGE = (-0.05, 0.0, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0)
_OPEN_CIRCUIT_VOLTS = (2.0, 3.27, 3.61, 3.69, 3.73, 3.8, 3.87, 4.02, 4.2)
_MAX_CURRENT = 40.0  # A
_WORN_RESISTANCE = 2.0  # times a healthy pack's, at which a pack is commonly retired
# V under load, at which the autopilot is set to warn.
THRESHOLDS = {"low_voltage": CELLS * 3.5, "critical_voltage": CELLS * 3.3}


class Battery:
    def __init__(self) -> None:
        self.state_of_charge = 1.0  # from 0 to 1
        self.voltage, self.current = CELLS * _OPEN_CIRCUIT_VOLTS[-1], 0.0

    def discharge(self, load_factor: float, fade: float, dt: float) -> None:
        """Coulomb counting over `dt` seconds.

        `load_factor` is the thrust over the weight. A faded pack holds `fade` times less charge.
        """
        watts = _HOVER_WATTS * load_factor**1.5  # by momentum theory
        self.current = min(watts / self.voltage, _MAX_CURRENT)
        self.state_of_charge -= fade * self.current * dt / _CAPACITY
        open_circuit = float(
            np.interp(self.state_of_charge, _STATES_OF_CHARGE, _OPEN_CIRCUIT_VOLTS)
        )
        # The resistance doubles as the cell empties.
        resistance = _CELL_RESISTANCE * (2.0 - max(self.state_of_charge, 0.0))
        sag = resistance * min(fade, _WORN_RESISTANCE) * self.current
        self.voltage = CELLS * (open_circuit - sag)

    @property
    def thrust_fraction(self) -> float:
        """The fraction of a full pack's thrust: speed follows voltage, and thrust its square."""
        return (self.voltage / (CELLS * _OPEN_CIRCUIT_VOLTS[-1])) ** 2
