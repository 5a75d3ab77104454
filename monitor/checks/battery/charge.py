"""The time that a pack has left, by Bayes' rule on a grid of times.

A pack with so long left must have a certain capacity, and a certain voltage by now. The stated
capacity gives the prior and the voltage the likelihood, so the voltage can disprove the capacity.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.core.numerics import Array

# A resting cell's states of charge, and its volts at each. A vehicle does not say which chemistry
# it has, so both are taken as equally likely.
_CURVES = (
    # Lithium polymer, from Ampow's "LiPo Voltage Chart".
    np.array(
        [(0, 0.05, 0.1, 0.2, 0.5, 0.7, 0.8, 1), (3.27, 3.61, 3.69, 3.73, 3.84, 3.95, 4.02, 4.2)]
    ),
    # Lithium-ion, from `OCV_ARRAY` in Meshtastic's firmware.
    np.array([(0, 0.1, 0.2, 0.5, 0.8, 0.9, 1), (3.1, 3.3, 3.42, 3.72, 3.99, 4.05, 4.19)]),
)
_CURVE_STD = 0.03  # V a cell: how far those two lie apart at 80 %, where chemistry matters little
_LEAST_CHARGE = 0.01  # of the capacity: the resolution of MAVLink's `battery_remaining`
_STATED_STD = 0.2  # of the logarithm of a stated capacity, since a pack is retired at 80 % of it
# Of 26 public flights that state a capacity, 5 give ArduPilot's default or a far smaller pack's.
_WRONG_CAPACITY = 0.2  # the probability of that
_WRONG_STD = math.log(6.0)  # of the logarithm of such a capacity: 5.1 Ah was stated for 30
_WIDEST_RATIO = 4.0  # of the quartiles: a time that may as well be half or double is left out
_TIMES = np.geomspace(0.2, 36_000.0, 120)  # s, from one record to ten hours, about 10 % apart
_LOG_TIMES = np.log(_TIMES)
_LOG_STEP = float(_LOG_TIMES[1] - _LOG_TIMES[0])
_QUARTILE_RANGE = 1.349  # standard deviations, of a normal distribution


class Discharge(NamedTuple):
    """What has been seen of one cell. Its volts are open-circuit ones, and charges are in A·s."""

    first: float  # V, when the load began
    earlier: float  # V, a little while ago
    now: float  # V
    std: float  # V, of that
    polarisation: float  # V by which a lasting load holds it lower, beyond the ohmic sag
    used_earlier: float
    used: float
    load: float  # A


def estimate_time_left(discharge: Discharge, capacity: float) -> tuple[float, float]:
    """The seconds left and their standard deviation, or NaN. `capacity` is in A·s, or NaN.

    The time is the lower quartile, since one that is too long costs more than one too short.
    """
    with np.errstate(all="ignore"):
        logs = np.logaddexp(*(_log_posterior(discharge, capacity, *curve) for curve in _CURVES))
        posterior = np.exp(logs - logs.max())
    cumulative = posterior.cumsum()
    quartiles = np.interp((0.25, 0.75), cumulative / cumulative[-1], _LOG_TIMES + 0.5 * _LOG_STEP)
    low, high = np.exp(quartiles).tolist()
    # Until the voltage or a stated capacity rules out the grid's end, there is only a lower bound.
    is_bounded = posterior[-1] < 0.5
    is_known = high < _WIDEST_RATIO * low or high * discharge.load < discharge.used
    return (low, (high - low) / _QUARTILE_RANGE) if is_bounded and is_known else (math.nan,) * 2


def _log_posterior(discharge: Discharge, capacity: float, charges: Array, volts: Array) -> Array:
    """For one curve, the density over `_LOG_TIMES`, up to a factor that all curves share."""
    first, earlier, now, std, polarisation, used_earlier, used, load = discharge
    # The pack is flat once the polarised voltage is at the curve's end, with some charge still in.
    first_charge, last_charge = np.interp((first, volts[0] + polarisation), volts, charges)
    usable = max(first_charge - last_charge, _LEAST_CHARGE)
    whole = load * _TIMES + used  # A·s that were usable at first
    shares = 1.0 - np.array([[used_earlier], [used]]) / whole  # of that, left earlier and now
    # A pack that began beyond the curve's end, as a high-voltage one does, joins it gradually.
    expected = np.interp(last_charge + usable * shares, charges, volts)
    expected += max(first - volts[-1], 0.0) * shares
    variance = std * std + _CURVE_STD * _CURVE_STD
    # Every capacity is as likely on a log scale, and the share is d log(capacity) / d log(time).
    logs = np.log(shares[1]) - 0.5 * (expected[1] - now) ** 2 / variance
    # One voltage fits either curve, so it must not choose between them. How fast it falls does.
    logs -= np.logaddexp.reduce(logs)
    logs -= 0.5 * (expected[0] - expected[1] - (earlier - now)) ** 2 / variance
    if capacity > 0.0:
        error = np.log(whole / (usable * capacity))
        logs += np.logaddexp(
            math.log((1.0 - _WRONG_CAPACITY) / _STATED_STD) - 0.5 * (error / _STATED_STD) ** 2,
            math.log(_WRONG_CAPACITY / _WRONG_STD) - 0.5 * (error / _WRONG_STD) ** 2,
        )
    return np.asarray(logs)
