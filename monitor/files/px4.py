"""Turns PX4's topics into multirotor samples.

Angles and body rates keep PX4's signs, so they match its other tools. Height is made positive up.
"""

import heapq
import itertools
import operator
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.core.numerics import Array
from monitor.errors import InputError
from monitor.files.source import Source

Topic = Mapping[str, NDArray[Any]]

TOPICS = (
    "vehicle_attitude",
    "vehicle_angular_velocity",
    "vehicle_local_position",
    "vehicle_attitude_setpoint",
    "vehicle_local_position_setpoint",
    "vehicle_control_mode",
    "vehicle_land_detected",
)
_ANGLES, _RATES = ("roll", "pitch", "yaw"), ("p", "q", "r")


class _Series(NamedTuple):
    microseconds: NDArray[Any]
    keys: tuple[str, ...]
    values: Array  # (messages, keys)


def samples(topics: Mapping[str, Topic]) -> Source:
    if "vehicle_attitude" not in topics:
        raise InputError("the log has no vehicle_attitude messages")
    try:
        with np.errstate(all="ignore"):
            series = [*_measurements(topics), *_setpoints(topics)]
            start = series[0].microseconds[0]
            if "vehicle_land_detected" in topics:
                series.append(_airborne(topics["vehicle_land_detected"], start))
    except KeyError as error:
        raise InputError(f"the log lacks the field {error}") from None

    total, done = sum(len(each.microseconds) for each in series), 0

    def merged() -> Iterator[tuple[int, Any]]:
        nonlocal done
        time_of = operator.itemgetter(0)
        messages = heapq.merge(*(_messages(each, start) for each in series), key=time_of)
        for microseconds, together in itertools.groupby(messages, time_of):
            sample = {"t": microseconds / 1e6}
            for _, values in together:
                sample.update(values)
                done += 1
            yield 0, sample

    return Source(merged(), lambda: done / total)


def _messages(series: _Series, start: int) -> Iterator[tuple[int, Any]]:
    # A log opens with each topic's last message, however old.
    for index in np.argsort(series.microseconds, kind="stable"):
        if (microseconds := int(series.microseconds[index])) >= start:
            yield microseconds, zip(series.keys, series.values[index].tolist(), strict=True)


def _measurements(topics: Mapping[str, Topic]) -> Iterator[_Series]:
    attitude = topics["vehicle_attitude"]
    yield _Series(attitude["timestamp"], _ANGLES, _euler_angles(_vector(attitude, "q", 4)))
    if rates := topics.get("vehicle_angular_velocity"):
        yield _Series(rates["timestamp"], _RATES, _vector(rates, "xyz", 3))
    elif "rollspeed" in attitude:  # up to PX4 1.9
        speeds = _fields(attitude, "rollspeed", "pitchspeed", "yawspeed")
        yield _Series(attitude["timestamp"], _RATES, speeds)
    if position := topics.get("vehicle_local_position"):
        valid = _fields(position, "z_valid", "v_z_valid") != 0
        upward = np.where(valid, -_fields(position, "z", "vz"), np.nan)
        yield _Series(position["timestamp"], ("z", "vz"), upward)


def _setpoints(topics: Mapping[str, Topic]) -> Iterator[_Series]:
    mode = topics.get("vehicle_control_mode")
    if attitude := topics.get("vehicle_attitude_setpoint"):
        angles = np.full((len(attitude["timestamp"]), 3), np.nan)
        if "q_d[0]" in attitude:
            angles = _euler_angles(_vector(attitude, "q_d", 4))
        if "roll_body" in attitude:  # old versions leave q_d at zero in some modes
            stated = _fields(attitude, "roll_body", "pitch_body", "yaw_body")
            angles = np.where(np.isnan(angles), stated, angles)
        angles[~_controlled(mode, "flag_control_attitude_enabled", attitude)] = np.nan
        yield _Series(attitude["timestamp"], tuple(f"{name}_sp" for name in _ANGLES), angles)
    if position := topics.get("vehicle_local_position_setpoint"):
        height = -_fields(position, "z")
        height[~_controlled(mode, "flag_control_altitude_enabled", position)] = np.nan
        yield _Series(position["timestamp"], ("z_sp",), height)


def _controlled(mode: Topic | None, flag: str, setpoints: Topic) -> NDArray[np.bool_]:
    """For each setpoint, whether the controller that would follow it was running."""
    if mode is None or flag not in mode:
        return np.ones(len(setpoints["timestamp"]), dtype=bool)
    latest = np.searchsorted(mode["timestamp"], setpoints["timestamp"], side="right") - 1
    return np.asarray(mode[flag][np.maximum(latest, 0)] != 0)


def _airborne(landing: Topic, start: int) -> _Series:
    # Written only once a second, so the first message also stands for the time before it.
    microseconds = np.maximum(landing["timestamp"], start)
    microseconds[0] = start
    return _Series(microseconds, ("airborne",), 1.0 - _fields(landing, "landed"))


def _euler_angles(quaternions: Array) -> Array:
    """Roll, pitch and yaw (k, 3) of Hamilton quaternions (k, 4); NaN where one is no rotation."""
    norm = np.linalg.norm(quaternions, axis=1)
    w, x, y, z = quaternions.T / np.where(np.abs(norm - 1) < 0.1, norm, np.nan)
    roll = np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    pitch = np.arcsin(np.clip(2 * (w * y - z * x), -1, 1))
    yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    return np.column_stack([roll, pitch, yaw])


def _vector(topic: Topic, name: str, size: int) -> Array:
    return _fields(topic, *(f"{name}[{index}]" for index in range(size)))


def _fields(topic: Topic, *names: str) -> Array:
    return np.column_stack([topic[name] for name in names]).astype(float)
