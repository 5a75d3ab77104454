"""Finds bad sensors, by the innovations of a model that no rotor fault can upset: kinematics.

Whatever the rotors do, each level (a position or an angle) is the integral of its rate. So if the
two part suddenly, the level's sensor has jumped; if they part steadily, the rate's has a bias.
"""

import math
from typing import NamedTuple

import numpy as np

from monitor.config.load import Config
from monitor.config.settings import RATE_OF
from monitor.core.aircraft.motion import PITCH, ROLL, Places, Q, R
from monitor.core.numerics import (
    ABSENT,
    TIME_SLACK,
    Array,
    Row,
    Rows,
    difference,
    float_fields,
    usable,
)

# A signal must have been alive for this many readings before its silence means anything.
_ESTABLISHED = 20
_DROPOUT_INTERVALS = 10.0
_FROZEN_REPEATS, _FROZEN_SECONDS = 4, 0.5
# A rounded signal may rest on one value. One that was moving by this many of its steps may not.
_FROZEN_QUANTA = 20.0
# Rates sampled more slowly than this cannot be integrated.
_SLOWEST_INTERVAL = 0.15
_REFERENCE_SECONDS = 1.0
_CONFIRM = 3
# A drift shows again every second or two.
_DRIFT_ALARM_SECONDS = 3.0

_CHANNEL = np.dtype(
    float_fields("value", "readings", "silence", "interval", "dropped")
    + float_fields("changes", "change", "quantum", "repeats", "changed_at", "frozen")
    + float_fields("shift", "biased_until", "graded")
)
_PAIR = np.dtype(
    [(name, np.int64) for name in ("level", "rate", "angle", "strikes")]
    + float_fields("tolerance", "may_reset", "reference", "slack", "speed", "drift", "first_miss")
    + float_fields("jump", "jumped_at", "jump_alarm", "speed_before")
)


class SensorWatch(NamedTuple):
    channels: Rows  # the outputs, then the inputs; none if sensors are not diagnosed
    pairs: Rows
    places: Places
    outputs: int
    stale_after: float

    def forget_sensors(self) -> None:
        for i in range(len(self.channels)):
            channel = self.channels[i]
            channel["value"], channel["quantum"], channel["biased_until"] = np.nan, np.inf, -np.inf
            channel["readings"], channel["changes"], channel["shift"] = 0.0, 0.0, 0.0
            channel["silence"], channel["dropped"], channel["frozen"] = 0.0, 0.0, 0.0
        for i in range(len(self.pairs)):
            self.pairs[i]["reference"], self.pairs[i]["jumped_at"] = np.nan, -np.inf

    def inspect(self, t: float, dt: float, pace: float, values: Array) -> None:
        """Judge one sample's outputs and inputs, and take out those the filter must not see."""
        for i in range(len(self.pairs)):
            pair = self.pairs[i]
            _integrate(pair, _level_speed(pair, self.channels, self.places, t), dt)
        for i in range(len(self.channels)):
            channel = self.channels[i]
            # A pause of the whole stream is no one sensor's fault.
            channel["silence"] += min(dt, 3.0 * pace)
            if usable(values[i]):
                _take_reading(channel, t, values[i], i < self.outputs)
            patience = max(self.stale_after, _DROPOUT_INTERVALS * channel["interval"]) + TIME_SLACK
            channel["dropped"] = (
                channel["readings"] >= _ESTABLISHED and channel["silence"] > patience
            )
        for i in range(len(self.pairs)):
            pair = self.pairs[i]
            if usable(values[pair["level"]]):
                _compare(pair, self.channels[pair["level"]], self.channels[pair["rate"]], t)
        for i in range(len(self.pairs)):
            rate = self.channels[self.pairs[i]["rate"]]
            # A false rate would pass for a torque, and so for a rotor. The level stands in for it.
            if (rate["frozen"] or t < rate["biased_until"]) and not rate["graded"]:
                values[self.pairs[i]["rate"]] = ABSENT

    def report(self, tick: Row) -> None:
        biased = shifted = frozen = dropped = 0
        for i in range(len(self.channels)):
            channel = self.channels[i]
            biased |= (tick["t"] < channel["biased_until"]) << i
            shifted |= (channel["shift"] != 0.0) << i
            frozen |= (channel["frozen"] != 0.0) << i
            dropped |= (channel["dropped"] != 0.0) << i
        tick["biased"], tick["shifted"] = biased, shifted
        tick["frozen"], tick["dropped"] = frozen, dropped


def _take_reading(channel: Row, t: float, value: float, may_freeze: bool) -> None:
    channel["readings"] += 1.0
    if channel["readings"] > 1.0 and not channel["dropped"]:
        gain = max(1.0 / (channel["readings"] - 1.0), 0.05)
        channel["interval"] += gain * (channel["silence"] - channel["interval"])
    change = abs(value - channel["value"])
    channel["value"], channel["silence"] = value, 0.0
    if change == 0.0:
        channel["repeats"] += 1.0
        was_lively = channel["change"] > _FROZEN_QUANTA * channel["quantum"]
        long_enough = t - channel["changed_at"] + TIME_SLACK >= _FROZEN_SECONDS
        stuck = long_enough and channel["repeats"] >= _FROZEN_REPEATS
        channel["frozen"] = (
            may_freeze and stuck and was_lively and channel["changes"] >= _ESTABLISHED
        )
    elif change > 0.0:
        # Only an unbroken run of changes counts: held or rounded values repeat now and then.
        channel["changes"] = 1.0 if channel["repeats"] else channel["changes"] + 1.0
        channel["change"] += 0.3 * (change - channel["change"])
        channel["quantum"] = min(channel["quantum"], change)
        channel["repeats"], channel["changed_at"], channel["frozen"] = 0.0, t, 0.0


def _level_speed(pair: Row, channels: Rows, places: Places, t: float) -> float:
    """How fast the level moves by the latest readings; NaN if one that it needs is missing."""
    speed: float = channels[pair["rate"]]["value"]
    if pair["angle"] < 0:
        return speed
    roll, pitch = channels[places[ROLL]]["value"], channels[places[PITCH]]["value"]
    q, r = channels[places[Q]]["value"], channels[places[R]]["value"]
    if not abs(pitch) < 1.0:  # towards the pole of the Euler angles
        return np.nan
    for other in (places[Q], places[R]):
        doubtful = channels[other]["frozen"] or channels[other]["biased_until"] > t
        if other != pair["rate"] and (doubtful or channels[other]["silence"] > _SLOWEST_INTERVAL):
            return np.nan
    turning: float = r * math.cos(roll) + q * math.sin(roll)
    if pair["angle"] == 0:
        return speed + math.tan(pitch) * turning
    if pair["angle"] == 1:
        return float(q * math.cos(roll) - r * math.sin(roll))
    return turning / math.cos(pitch)


def _integrate(pair: Row, speed: float, dt: float) -> None:
    pair["reference"] += speed * dt if dt <= _SLOWEST_INTERVAL else np.nan
    # Between two readings the rate may have been anywhere between them, or nearly.
    turned = abs(speed - pair["speed"]) if usable(speed - pair["speed"]) else 0.0
    pair["slack"] = pair["slack"] * math.exp(-dt / _REFERENCE_SECONDS) + turned * 0.25
    spike = abs(pair["speed"] - pair["speed_before"])
    if spike * dt > pair["tolerance"] / 2 and abs(speed - pair["speed_before"]) < 0.2 * spike:
        pair["reference"], pair["slack"] = np.nan, 0.0  # one wild reading is no bias
    if speed != pair["speed"]:
        pair["speed_before"], pair["speed"] = pair["speed"], speed


def _compare(pair: Row, level: Row, rate: Row, t: float) -> None:
    interval = max(level["interval"], rate["interval"], rate["silence"])
    miss = difference(level["value"], pair["reference"], pair["angle"] >= 0)
    no_grounds = (
        math.isnan(miss) or interval > _SLOWEST_INTERVAL or level["readings"] < _ESTABLISHED
    )
    if no_grounds or level["frozen"] or rate["frozen"]:
        pair["reference"], pair["strikes"], pair["drift"] = level["value"], 0, 0.0
        return
    allowed = pair["tolerance"] + pair["slack"] * interval
    if abs(miss) <= allowed or level["repeats"] or rate["repeats"]:
        pair["reference"] += miss * min(level["interval"] / _REFERENCE_SECONDS, 1.0)
        pair["drift"] += 0.3 * (miss - pair["drift"])
        pair["strikes"] = 0
        return
    if pair["strikes"] == 0 or miss * pair["first_miss"] < 0.0:
        pair["strikes"], pair["first_miss"] = 0, miss
    pair["strikes"] += 1
    if pair["strikes"] < _CONFIRM:
        return

    again = t - pair["jumped_at"] < _DRIFT_ALARM_SECONDS and miss * pair["jump"] > 0.0
    sudden = abs(pair["drift"]) < 0.4 * abs(miss) and abs(pair["first_miss"]) > 0.6 * abs(miss)
    if again and not pair["may_reset"]:  # the jump before was this drift's beginning
        level["shift"], level["biased_until"] = 0.0, -np.inf
    if not sudden or (again and not pair["may_reset"]):
        rate["biased_until"] = t + _DRIFT_ALARM_SECONDS
    elif not pair["may_reset"]:
        level["shift"] += miss
        level["biased_until"] = t + pair["jump_alarm"]
        if abs(level["shift"]) < max(pair["tolerance"], 0.25 * abs(miss)):  # it jumped back
            level["shift"], level["biased_until"] = 0.0, -np.inf
    pair["jump"], pair["jumped_at"] = miss, t
    pair["reference"], pair["strikes"], pair["drift"] = level["value"], 0, 0.0


def make_sensor_watch(config: Config, places: Places) -> SensorWatch:
    model, settings = config.model, config.settings.sensors
    signals = (*model.outputs, *model.inputs) if config.is_aircraft and settings.diagnose else ()
    channels = np.zeros(len(signals), _CHANNEL)
    channels["graded"] = [name in config.variables for name in signals]
    levels = [name for name in settings.tolerance if name in signals]
    pairs = np.zeros(len(levels), _PAIR)
    for pair, name in zip(pairs, levels, strict=True):
        level, rate = signals.index(name), signals.index(RATE_OF[name])
        pair["level"], pair["rate"] = level, rate
        pair["angle"] = model.angles.index(name) if name in model.angles else -1
        # Never inside the noise that the plant expects of the sensor.
        pair["tolerance"] = max(settings.tolerance[name], 4.0 * math.sqrt(model.R[level, level]))
        pair["may_reset"], pair["jump_alarm"] = name in settings.resets, settings.jump_alarm
    return SensorWatch(
        channels, pairs, places, len(model.outputs), config.settings.stream.stale_after
    )
