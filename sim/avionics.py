"""What an autopilot reports of the whole aircraft, and how those faults reach its controller."""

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

_READING_ERROR = 0.003  # as a share of a voltage or a current
_USUAL_VIBRATION = 6.0  # m/s², in a hover
# Each m/s² above the first clips so many samples a second, and so biases the climb rate by m/s.
_CLIPS_FROM, _CLIP_RATE, _CLIMB_BIAS = 30.0, 1.0, 0.1
# A test ratio is the square of a miss over its gate, in radians or metres, five deviations wide.
_HEADING_GATE, _POSITION_GATE, _GATE_DEVIATIONS = 0.5, 5.0, 5.0
# The estimate gives in to this share of a wrong heading. Its errors settle in so many seconds.
_HEADING_TRUST, _SETTLING_SECONDS = 0.3, 4.0
_MOUNT_LAG_SECONDS = 0.08  # more than the rate loop's margin
_FAILSAFE_SECONDS = 2.0  # without a radio or a fix
_FIX_3D, _NO_FIX = 3, 1


class Avionics:
    """It draws its noise apart from the flight's, so that reporting changes no other value."""

    def __init__(self, faults: Sequence[AircraftFault], random: np.random.Generator) -> None:
        self._faults, self._random = faults, random.spawn(1)[0]
        self.battery = Battery()
        self._sizes: dict[str, float] = {}  # of the faults that act now, by kind
        self._load = self._clipped = self._cut_off_for = 0.0
        self._heading_error = self._climb_error = 0.0
        self._roll_rates: deque[tuple[float, float]] = deque()

    def step(self, t: float, load: float, dt: float) -> None:
        """`load` is the thrust over the weight."""
        sizes = self._sizes = {each.kind: each.amount for each in self._faults if each.acts_at(t)}
        self._load = load
        self.battery.drain(load, sizes.get("battery", 1.0), dt)
        excess = max(self._vibration() - _CLIPS_FROM, 0.0)
        self._clipped += _CLIP_RATE * excess * dt
        gain = dt / _SETTLING_SECONDS
        self._climb_error += gain * (-_CLIMB_BIAS * excess - self._climb_error)
        wrong_heading = _HEADING_TRUST * sizes.get("compass", 0.0)
        self._heading_error += gain * (wrong_heading - self._heading_error)
        is_cut_off = "link" in sizes or "gps-loss" in sizes
        self._cut_off_for = self._cut_off_for + dt if is_cut_off else 0.0

    def estimate(self, x: Array) -> Array:
        """The true state as the autopilot's estimator has it."""
        estimate = x.copy()
        estimate[YAW] += self._heading_error
        estimate[VZ] += self._climb_error
        return estimate

    def delay(self, t: float, believed: Array) -> Array:
        """What the rate loop gets: on a loose mount, a roll rate that trails within its play."""
        rates, play = self._roll_rates, self._sizes.get("oscillation", 0.0)
        rates.append((t, believed[P]))
        while len(rates) > 1 and rates[1][0] <= t - _MOUNT_LAG_SECONDS + 1e-9:
            rates.popleft()
        late = believed.copy()
        late[P] += min(max(rates[0][1] - believed[P], -play), play)
        return late

    def battery_report(self) -> dict[str, float]:
        errors = 1 + _READING_ERROR * self._random.standard_normal(2)
        voltage, current = (errors * (self.battery.voltage, self.battery.current)).tolist()
        return {"voltage": voltage, "current": current, **THRESHOLDS}

    def report(self) -> dict[str, float]:
        heading, velocity, position, height, shake = self._random.standard_normal(5).tolist()
        heading_miss = self._sizes.get("compass", 0.0) - self._heading_error
        glitch = self._sizes.get("gps-glitch", 0.0) / _POSITION_GATE
        return self.battery_report() | {
            "vibration": self._vibration() * (1 + 0.1 * shake),
            "clipped": math.floor(self._clipped),
            "compass_ratio": _test_ratio(heading_miss / _HEADING_GATE, heading),
            "velocity_ratio": _test_ratio(0.0, velocity),
            "position_ratio": _test_ratio(glitch, position),
            "height_ratio": _test_ratio(0.0, height),
            "gps_fix": _NO_FIX if "gps-loss" in self._sizes else _FIX_3D,
            "gps_glitch": int(glitch > 1),
            "radio_lost": int("link" in self._sizes),
            "failsafe": int(self._cut_off_for >= _FAILSAFE_SECONDS),
        }

    def _vibration(self) -> float:
        """An imbalance shakes with the square of the rotors' speed, as the thrust grows."""
        return self._load * self._sizes.get("vibration", _USUAL_VIBRATION)


def _test_ratio(gates: float, deviations: float) -> float:
    return (gates + deviations / _GATE_DEVIATIONS) ** 2
