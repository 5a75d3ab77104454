"""Simulated battery, vibration, estimator, GPS and radio: their telemetry and their faults."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from models.kernel import Array
from models.multirotor import VZ, YAW, P
from sim.battery import THRESHOLDS, Battery
from sim.faults import AircraftFault

BATTERY_KEYS = ("voltage", "current", *THRESHOLDS)
KEYS = (
    *BATTERY_KEYS,
    *("vibration", "clipped", "compass_ratio", "velocity_ratio", "position_ratio", "height_ratio"),
    *("gps_fix", "gps_glitch", "radio_lost", "failsafe"),
)

_BATTERY_NOISE = 0.003  # standard deviation of a voltage or current reading, as a fraction of it
_HOVER_VIBRATION = 6.0  # m/s², with no fault
_CLIP_THRESHOLD = 30.0  # m/s² of vibration above which the accelerometer clips
_CLIP_RATE = 1.0  # clipped samples a second, for each m/s² above the threshold
_CLIMB_BIAS = 0.1  # m/s of error in the climb rate, for each m/s² above the threshold
_HEADING_GATE = 0.5  # rad, the estimator's innovation gate for heading
_POSITION_GATE = 5.0  # m, the same for position
_GATE_DEVIATIONS = 5.0  # a gate's width, in standard deviations of the innovation
_HEADING_ERROR_FRACTION = 0.3  # of a compass error, which the heading estimate takes on
_SETTLING_SECONDS = 4.0  # s, the time constant of the estimator's errors
_MOUNT_LAG_SECONDS = 0.08  # s that a loose gyro lags: more than the rate loop's delay margin
_FAILSAFE_SECONDS = 2.0  # s without a radio link or a GPS fix before the failsafe
_NO_FIX = 1  # in MAVLink's GPS_FIX_TYPE
_FIX_3D = 3  # in MAVLink's GPS_FIX_TYPE


class Avionics:
    """Its noise has a random stream of its own, so that telemetry changes no other value."""

    def __init__(self, faults: Sequence[AircraftFault], random: np.random.Generator) -> None:
        self._faults, self._random = faults, random.spawn(1)[0]
        self.battery = Battery()
        self._sizes: dict[str, float] = {}  # of the faults that act now, by kind
        self._load_factor = self._clipped = self._outage_seconds = 0.0
        self._heading_error = self._climb_error = 0.0
        self._roll_rates: deque[tuple[float, float]] = deque()

    def step(self, t: float, load_factor: float, dt: float) -> None:
        """Advances by `dt` seconds. `load_factor` is the thrust over the weight."""
        sizes = self._sizes = {
            each.kind: each.magnitude for each in self._faults if each.acts_at(t)
        }
        self._load_factor = load_factor
        self.battery.discharge(load_factor, sizes.get("battery", 1.0), dt)
        excess = max(self._vibration() - _CLIP_THRESHOLD, 0.0)
        self._clipped += _CLIP_RATE * excess * dt
        gain = dt / _SETTLING_SECONDS
        self._climb_error += gain * (-_CLIMB_BIAS * excess - self._climb_error)
        wrong_heading = _HEADING_ERROR_FRACTION * sizes.get("compass", 0.0)
        self._heading_error += gain * (wrong_heading - self._heading_error)
        has_outage = "link" in sizes or "gps-loss" in sizes
        self._outage_seconds = self._outage_seconds + dt if has_outage else 0.0

    def estimate(self, x: Array) -> Array:
        """The autopilot's state estimate: the true state `x` plus the errors that faults cause."""
        estimate = x.copy()
        estimate[YAW] += self._heading_error
        estimate[VZ] += self._climb_error
        return estimate

    def with_gyro_lag(self, t: float, feedback: Array) -> Array:
        """`feedback` with a loose gyro's roll rate, which lags within the mount's play."""
        rates, play = self._roll_rates, self._sizes.get("oscillation", 0.0)
        rates.append((t, feedback[P]))
        while len(rates) > 1 and rates[1][0] <= t - _MOUNT_LAG_SECONDS + 1e-9:
            rates.popleft()
        lagged = feedback.copy()
        lagged[P] += min(max(rates[0][1] - feedback[P], -play), play)
        return lagged

    def battery_report(self) -> dict[str, float]:
        errors = 1 + _BATTERY_NOISE * self._random.standard_normal(2)
        voltage, current = (errors * (self.battery.voltage, self.battery.current)).tolist()
        return {"voltage": voltage, "current": current, **THRESHOLDS}

    def report(self) -> dict[str, float]:
        heading_noise, velocity_noise, position_noise, height_noise, vibration_noise = (
            self._random.standard_normal(5).tolist()
        )
        heading_innovation = self._sizes.get("compass", 0.0) - self._heading_error
        glitch = self._sizes.get("gps-glitch", 0.0) / _POSITION_GATE
        return self.battery_report() | {
            "vibration": self._vibration() * (1 + 0.1 * vibration_noise),
            "clipped": math.floor(self._clipped),
            "compass_ratio": _test_ratio(heading_innovation / _HEADING_GATE, heading_noise),
            "velocity_ratio": _test_ratio(0.0, velocity_noise),
            "position_ratio": _test_ratio(glitch, position_noise),
            "height_ratio": _test_ratio(0.0, height_noise),
            "gps_fix": _NO_FIX if "gps-loss" in self._sizes else _FIX_3D,
            "gps_glitch": int(glitch > 1),
            "radio_lost": int("link" in self._sizes),
            "failsafe": int(self._outage_seconds >= _FAILSAFE_SECONDS),
        }

    def _vibration(self) -> float:
        """In m/s². An imbalance grows with the square of the rotors' speed, as thrust does."""
        return self._load_factor * self._sizes.get("vibration", _HOVER_VIBRATION)


def _test_ratio(bias: float, noise: float) -> float:
    """The innovation test ratio, (innovation / gate)².

    The innovation's `bias` is in gates, and its `noise` is in standard deviations.
    """
    return (bias + noise / _GATE_DEVIATIONS) ** 2
