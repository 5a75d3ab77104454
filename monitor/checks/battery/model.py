"""A battery as an open-circuit voltage behind a resistance, and the charge that it has left."""

import bisect
import math

from monitor.core.blocks import RunningMean
from monitor.core.saving import fields

# A resting cell's volts, and its state of charge at each. A vehicle does not say which chemistry it
# has, and most lie between a lithium polymer cell and a cylindrical lithium-ion one.
Curve = tuple[tuple[float, ...], tuple[float, ...]]
_POLYMER = (3.3, 3.6, 3.68, 3.73, 3.84, 3.95, 4.2), (0.0, 0.05, 0.1, 0.2, 0.5, 0.7, 1.0)
_CYLINDER = (2.8, 3.1, 3.3, 3.46, 3.74, 4.02, 4.2), (0.0, 0.05, 0.1, 0.2, 0.5, 0.8, 1.0)

NOMINAL_CURRENT = 20.0  # A
_PRIOR_SAG = 0.05  # of the voltage, at that current; its standard deviation is twice as much
_READING_STD = 0.004  # of the voltage
_VOLTAGE_DRIFT = 0.003  # of the voltage, in one second: the process noise of the resting voltage
_RESISTANCE_DRIFT = 0.005  # of the resistance, in one second, as heat and charge change it
_LONGEST_STEP = 5.0  # s
_LOAD_MEMORY = 10.0  # s over which the current is averaged
_LEAST_DISCHARGE = 0.08  # of the charge, which must have gone before the voltage tells the capacity
_CURVE_ERROR = 0.2  # of the capacity that the voltage tells
_STATED_ERROR = 0.5  # of a stated capacity, which may be the autopilot's default


class BatteryModel:
    """A Kalman filter on the internal-resistance ("Rint") model, V = V₀ − R·I.

    The resting voltage V₀ and the resistance R are random walks. The charge is found by coulomb
    counting, and bounded by the state of charge that V₀ implies.
    """

    saved = fields(
        *("resting", "resistance", "first_resting", "used"),
        *("resting_variance", "resistance_variance", "covariance"),
        heard_at="updated_at",
        usual_current="load.mean",
        loaded_for="load.weight",
    )

    def __init__(self) -> None:
        self.resting = self.first_resting = math.nan  # V, now and when the load began
        self.resistance = self.updated_at = math.nan  # Ω and s
        self.resting_variance = self.resistance_variance = self.covariance = 0.0
        self.used = 0.0  # A·s since the load began
        self.load = RunningMean(_LOAD_MEMORY)  # A, weighted by seconds

    def update(self, t: float, voltage: float, current: float, is_loaded: bool) -> None:
        if math.isnan(self.resting):
            self.resistance = _PRIOR_SAG * voltage / max(current, NOMINAL_CURRENT)
            self.resting, self.resistance_variance = voltage, 4.0 * self.resistance**2
            self.resting_variance = voltage * voltage
        dt = min(t - self.updated_at, _LONGEST_STEP) if t > self.updated_at else 0.0
        self.updated_at = t
        voltage_drift, drift = _VOLTAGE_DRIFT * voltage, _RESISTANCE_DRIFT * self.resistance
        self.resting_variance += dt * voltage_drift * voltage_drift
        self.resistance_variance += dt * drift * drift

        # These are P Hᵀ and the innovation's variance, with H = [1, −I].
        resting_gain = self.resting_variance - current * self.covariance
        resistance_gain = self.covariance - current * self.resistance_variance
        noise = _READING_STD * voltage
        variance = resting_gain - current * resistance_gain + noise * noise
        if variance > 0.0:  # rounding can spoil it, if a current is absurd
            innovation = voltage - (self.resting - current * self.resistance)
            self.resting += resting_gain * innovation / variance
            self.resistance = max(self.resistance + resistance_gain * innovation / variance, 0.0)
            self.resting_variance -= resting_gain * resting_gain / variance
            self.resistance_variance -= resistance_gain * resistance_gain / variance
            self.covariance -= resting_gain * resistance_gain / variance

        self.used += current * dt
        if not self.load.weight:
            self.first_resting, self.used = self.resting, 0.0
        if is_loaded:
            self.load.update(current, dt)

    def time_left(self, cells: float, capacity: float) -> tuple[float, float]:
        """The seconds at the recent load, and their uncertainty. `capacity` is in A·s, or NaN."""
        if not (self.load.mean > 0.0 and self.load.weight > 0.5 * _LOAD_MEMORY):
            return math.nan, math.nan
        one, other = self._left_by_voltage(_POLYMER, cells), self._left_by_voltage(_CYLINDER, cells)
        low, high = min(one, other) * (1.0 - _CURVE_ERROR), max(one, other) * (1.0 + _CURVE_ERROR)
        left = capacity * _state_of_charge(_CYLINDER, self.first_resting / cells) - self.used
        if math.isnan(low + high):
            std = _STATED_ERROR * capacity
        elif math.isnan(capacity):
            left, std = 0.5 * (low + high), 0.5 * (high - low)
        else:  # a stated capacity is often a default, so the voltage bounds it
            left = min(max(left, 0.5 * low), high)
            std = min(0.5 * (high - low), _CURVE_ERROR * capacity)
        return (0.0 if left < 0.0 else left) / self.load.mean, std / self.load.mean

    def _left_by_voltage(self, curve: Curve, cells: float) -> float:
        """In A·s, or NaN until enough has been used to tell."""
        now = _state_of_charge(curve, self.resting / cells)
        discharge = _state_of_charge(curve, self.first_resting / cells) - now
        return self.used * now / discharge if discharge > _LEAST_DISCHARGE else math.nan


def _state_of_charge(curve: Curve, cell: float) -> float:
    """From 0 to 1, of a resting cell with this voltage."""
    volts, charges = curve
    above = bisect.bisect_left(volts, cell)
    if not 0 < above < len(volts):
        return 1.0 if above else 0.0
    share = (cell - volts[above - 1]) / (volts[above] - volts[above - 1])
    return charges[above - 1] + share * (charges[above] - charges[above - 1])
