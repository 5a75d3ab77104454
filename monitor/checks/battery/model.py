"""A battery as an open-circuit voltage behind a resistance, and the charge drawn from it."""

import math

from monitor.checks.battery.charge import Discharge, estimate_time_left
from monitor.core.blocks import RunningMean, blend, low_pass_gain
from monitor.core.saving import fields

# The figures in brackets are the median, and the 16th to the 84th percentile, of 43 public flights
# with a current sensor.
NOMINAL_CURRENT = 20.0  # A in flight (17, 11 to 68)
_PRIOR_SAG = 0.05  # of the voltage, at that current (0.06, 0.01 to 0.11); its std is twice as much
_READING_STD = 0.004  # of the voltage (0.0005, 0.0003 to 0.011)
_VOLTAGE_DRIFT = 0.003  # of the resting voltage, in one second (0.001, 0.0005 to 0.006)
_RESISTANCE_DRIFT = 0.005  # of the resistance, in one second (0.003, 0.001 to 0.02)
# Of the ohmic sag, as both its mean and its std: what 23 of those packs regained after landing.
_POLARISATION = 0.2
_LOAD_MEMORY = 10.0  # s over which the current is averaged: they regained it in 10 to 20 s
_MARK_SPACING = 0.1  # of the charge used: a polymer cell's voltage collapses in its last tenth
_SWAP_RISE = 0.1  # of the resting voltage; no reading of theirs was over it by more than 0.035
_SWAP_TIME = 2.0  # s with no reading, in which a pack may be changed: two periods of 1 Hz telemetry
_LONGEST_STEP = 5.0  # s for which a current is counted: five such periods, as for stale data
_RESPONSE_TIME = 1.0  # s in which the estimates follow a collapse: one such period


class BatteryModel:
    """A Kalman filter on the internal-resistance ("Rint") model, V = V₀ − R·I.

    The resting voltage V₀ and the resistance R are random walks. The charge drawn is found by
    coulomb counting, from when the pack first bore a load.
    """

    saved = fields(
        *("resting", "resistance", "first_resting", "used"),
        *("resting_variance", "resistance_variance", "covariance"),
        *("mean_innovation", "slow_current", "first_current", "marks"),
        *("estimated_at", "seconds_left", "seconds_left_std"),
        heard_at="updated_at",
        usual_current="load.mean",
        current_variance="load.variance",
        loaded_for="load.weight",
    )

    def __init__(self) -> None:
        self.load = RunningMean(_LOAD_MEMORY)  # A, weighted by seconds
        self._reset()

    def _reset(self) -> None:
        self.resting = self.resistance = self.updated_at = math.nan  # V, Ω and s
        self.resting_variance = self.resistance_variance = self.covariance = 0.0
        self.mean_innovation = 0.0  # V
        self.slow_current = 0.0  # A, filtered as the cells' polarisation follows it
        # When the load began: that current, and the voltage under it.
        self.first_current, self.first_resting = 0.0, math.nan
        self.used = 0.0  # A·s since then
        self.marks: list[list[float]] = []  # that charge and the open-circuit volts, twice of late
        self.load.reset()
        self.estimated_at = self.seconds_left = self.seconds_left_std = math.nan

    @property
    def resistance_std(self) -> float:
        return math.sqrt(max(self.resistance_variance, 0.0))

    def update(self, t: float, voltage: float, current: float, is_loaded: bool) -> None:
        if self._is_another_pack(t, voltage, current) or self._is_first_measured(current):
            self._reset()
        if math.isnan(self.resting):
            self.resistance = _PRIOR_SAG * voltage / max(current, NOMINAL_CURRENT)
            self.resting, self.resistance_variance = voltage, 4.0 * self.resistance**2
            self.resting_variance, self.slow_current = voltage * voltage, current
        dt = min(t - self.updated_at, _LONGEST_STEP) if t > self.updated_at else 0.0
        self.updated_at = t
        voltage_drift, drift = _VOLTAGE_DRIFT * voltage, _RESISTANCE_DRIFT * self.resistance
        # Innovations that keep one sign show that V₀ moves faster, as when the pack collapses.
        # Else R would be blamed, since the current then changes with the voltage.
        lag = self.mean_innovation
        self.resting_variance += dt * (voltage_drift * voltage_drift + lag * lag / _RESPONSE_TIME)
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
            gain = low_pass_gain(dt, _RESPONSE_TIME)
            self.mean_innovation = blend(self.mean_innovation, innovation, gain)

        self.used += current * dt
        self.slow_current = blend(self.slow_current, current, low_pass_gain(dt, _LOAD_MEMORY))
        if not self.load.weight:
            self.first_current, self.used = self.slow_current, 0.0
            self.first_resting = self.resting - self.resistance * self.first_current
        if is_loaded:
            self.load.update(current, dt)

    def _is_another_pack(self, t: float, voltage: float, current: float) -> bool:
        """A pack that is drawn from does not gain so much. A short break is enough for a swap."""
        was_away = not 0.0 <= t - self.updated_at <= _SWAP_TIME
        sag = current * self.resistance if was_away else 0.0
        return self.load.weight > 0.0 and voltage + sag > (1.0 + _SWAP_RISE) * self.resting

    def _is_first_measured(self, current: float) -> bool:
        """Until a sensor reads a current, the nominal one stands in, and R is learnt wrongly."""
        has_stood_in = self.load.mean == NOMINAL_CURRENT and not self.load.variance
        return has_stood_in and current not in (0.0, NOMINAL_CURRENT)

    def time_left(self, cells: float, capacity: float) -> tuple[float, float]:
        """The seconds at the recent load, and their standard deviation, or NaN if they are unknown.

        `capacity` is in A·s, or NaN.
        """
        if not (self.load.mean > 0.0 and self.load.weight > 0.5 * _LOAD_MEMORY):
            return math.nan, math.nan
        if not 0.0 <= self.updated_at - self.estimated_at < _RESPONSE_TIME:
            self.estimated_at = self.updated_at
            estimate = estimate_time_left(self._discharge(cells), capacity)
            self.seconds_left, self.seconds_left_std = estimate
        return self.seconds_left, self.seconds_left_std

    def _discharge(self, cells: float) -> Discharge:
        first_sag = (1.0 + _POLARISATION) * self.resistance * self.first_current
        polarisation = _POLARISATION * self.resistance * self.slow_current
        now = self.resting + polarisation
        if not self.marks or self.used > (1.0 + _MARK_SPACING) * self.marks[-1][0]:
            self.marks = [*self.marks[-1:], [self.used, now]]
        used_earlier, earlier = self.marks[0]
        # An error of R moves the first voltage and the present one alike, if both were loaded.
        added = abs(self.slow_current - self.first_current)
        return Discharge(
            first=(self.first_resting + first_sag) / cells,
            earlier=earlier / cells,
            now=now / cells,
            std=added * math.hypot(_POLARISATION * self.resistance, self.resistance_std) / cells,
            polarisation=polarisation / cells,
            used_earlier=used_earlier,
            used=self.used,
            # The mean by charge, not by time, follows a take-off at once and a descent late.
            load=self.load.mean + self.load.variance / self.load.mean,
        )
