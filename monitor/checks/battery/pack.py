"""A battery as a resting voltage behind a resistance, and the charge that it has left."""

import math

import numpy as np

from monitor.core.numerics import Array

# These are a resting cell's volts at each twentieth of its charge. A vehicle does not say which
# chemistry it has, and most lie between a lithium polymer cell and a cylindrical lithium-ion one.
_POLYMER = np.interp(
    np.linspace(0, 1, 21), [0, 0.05, 0.1, 0.2, 0.5, 0.7, 1], [3.3, 3.6, 3.68, 3.73, 3.84, 3.95, 4.2]
)
_CYLINDER = np.interp(
    np.linspace(0, 1, 21), [0, 0.05, 0.1, 0.2, 0.5, 0.8, 1], [2.8, 3.1, 3.3, 3.46, 3.74, 4.02, 4.2]
)
# As shares of the voltage: a reading's error, and how far the resting voltage strays in a second.
_NOISE, _DRIFT = 0.004, 0.003
# At first the sag under load is taken as this share of the voltage at 20 A, and as very uncertain.
_FIRST_SAG, _USUAL_CURRENT = 0.05, 20.0
# The resistance changes with heat and charge, by this share of itself in a second.
_RESISTANCE_DRIFT = 0.005
# The rate of use is a mean over this many seconds.
_USE_SECONDS = 10.0
# The voltage tells the capacity once this share of the charge has gone, and to within the second.
_TELLING_SHARE, _CURVE_ERROR = 0.08, 0.2
# Until then the stated capacity may be a default, and so is known only to within this share.
_STATED_ERROR = 0.5


class Pack:
    """A Kalman filter on the resting voltage and the resistance."""

    saved = (
        *("resting", "resistance", "first_resting", "heard_at", "used", "usual_current"),
        *("resting_variance", "resistance_variance", "covariance", "loaded_for"),
    )

    def __init__(self) -> None:
        self.polymer, self.cylinder = _POLYMER, _CYLINDER
        self.time_left = self.time_spread = math.nan  # seconds
        self.forget()

    def forget(self) -> None:
        self.resting = self.resistance = self.first_resting = self.heard_at = math.nan  # V and Ω
        self.resting_variance = self.resistance_variance = self.covariance = 0.0
        self.used = self.usual_current = self.loaded_for = 0.0  # A·s, A and seconds

    def take(self, t: float, voltage: float, current: float, is_loaded: bool) -> None:
        if math.isnan(self.resting):
            self.resistance = _FIRST_SAG * voltage / max(current, _USUAL_CURRENT)
            self.resting, self.resistance_variance = voltage, 4.0 * self.resistance**2
            self.resting_variance = voltage * voltage
        dt, self.heard_at = min(t - self.heard_at, 5.0) if t > self.heard_at else 0.0, t
        self.resting_variance += dt * _DRIFT * _DRIFT * voltage * voltage
        drift = _RESISTANCE_DRIFT * self.resistance
        self.resistance_variance += dt * drift * drift
        resting_gain = self.resting_variance - current * self.covariance
        resistance_gain = self.covariance - current * self.resistance_variance
        total = resting_gain - current * resistance_gain + _NOISE * _NOISE * voltage * voltage
        miss = voltage - (self.resting - current * self.resistance)
        self.resting += resting_gain * miss / total
        self.resistance = max(self.resistance + resistance_gain * miss / total, 0.0)
        self.resting_variance -= resting_gain * resting_gain / total
        self.resistance_variance -= resistance_gain * resistance_gain / total
        self.covariance -= resting_gain * resistance_gain / total

        self.used += current * dt
        if not self.loaded_for:
            self.first_resting, self.used = self.resting, 0.0
        if is_loaded and dt > 0.0:
            self.loaded_for += dt
            gain = min(dt / min(self.loaded_for, _USE_SECONDS), 1.0)
            self.usual_current += gain * (current - self.usual_current)

    def foresee(self, cells: float, capacity: float) -> None:
        """Set the time left and its spread. `capacity` is in A·s, or NaN."""
        low = self._left_by_voltage(self.polymer, cells)
        high = self._left_by_voltage(self.cylinder, cells)
        low, high = min(low, high) * (1.0 - _CURVE_ERROR), max(low, high) * (1.0 + _CURVE_ERROR)
        left = capacity * _charge(self.cylinder, self.first_resting / cells) - self.used
        if math.isnan(low + high):
            spread = _STATED_ERROR * capacity
        else:
            spread = _CURVE_ERROR * capacity
            # A stated capacity is often a default, so the voltage bounds it.
            left = 0.5 * (low + high) if math.isnan(left) else min(max(left, 0.5 * low), high)
            spread = 0.5 * (high - low) if math.isnan(spread) else min(0.5 * (high - low), spread)
        self.time_left = self.time_spread = math.nan
        if self.usual_current > 0.0 and self.loaded_for > 0.5 * _USE_SECONDS:
            self.time_left = (0.0 if left < 0.0 else left) / self.usual_current
            self.time_spread = spread / self.usual_current

    def _left_by_voltage(self, curve: Array, cells: float) -> float:
        now = _charge(curve, self.resting / cells)
        gone = _charge(curve, self.first_resting / cells) - now
        return self.used * now / gone if gone > _TELLING_SHARE else math.nan


def _charge(curve: Array, volts: float) -> float:
    """The share of its charge that a resting cell has."""
    above, last = 1, len(curve) - 1
    while above < last and curve[above] < volts:
        above += 1
    share = (above - 1 + (volts - curve[above - 1]) / (curve[above] - curve[above - 1])) / last
    return float(min(max(share, 0.0), 1.0))
