"""PX4's topics as columns of numbers, whichever kind of file they came from."""

import bisect
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.core.numerics import Array

Topic = Mapping[str, NDArray[Any]]
Topics = Mapping[str, list[Topic]]  # each name's instances, in order

SECOND = 1_000_000  # timestamps count microseconds


class Series(NamedTuple):
    microseconds: NDArray[Any]
    keys: tuple[str, ...]
    values: Array  # (messages, keys)


class Text(NamedTuple):
    microseconds: float
    key: str
    text: str


def first(topics: Topics, name: str) -> Topic | None:
    return next(iter(topics.get(name, ())), None)


def fields(topic: Topic, *names: str) -> Array:
    return np.column_stack([topic[name] for name in names]).astype(float)


def vector(topic: Topic, name: str, size: int | None = None) -> Array:
    if size is None:
        size = max(sum(key.startswith(f"{name}[") for key in topic), 1)
    return fields(topic, *(f"{name}[{index}]" for index in range(size)))


def latest(topic: Topic, name: str, microseconds: NDArray[Any], before: float) -> Array:
    """A field's last value at each of the times, and `before` where it has had none yet."""
    index = np.searchsorted(topic["timestamp"], microseconds, side="right") - 1
    return np.where(index < 0, before, topic[name][index].astype(float))


def each_second(microseconds: NDArray[Any], values: Mapping[str, float]) -> Series:
    """Values that never change, at the first of the times in each second."""
    times = microseconds[np.unique(microseconds // SECOND, return_index=True)[1]]
    table = np.tile(list(values.values()), (len(times), 1)).astype(float)
    return Series(times, tuple(values), table)


def rows(topic: Topic, which: NDArray[Any]) -> Topic:
    return {name: column[which] for name, column in topic.items()}


def in_order(topic: Topic) -> Topic:
    """The most messages that are in order of time, which leaves out corrupt timestamps.

    This is the longest non-decreasing subsequence, found by patience sorting.
    """
    times = topic["timestamp"]
    if np.all(times[1:] >= times[:-1]):
        return topic
    ends: list[float] = []  # the least time at which an ordered run of each length can end
    places = []
    for time in times.tolist():
        place = bisect.bisect_right(ends, time)
        ends[place : place + 1] = [time]
        places.append(place)
    keep, wanted = np.zeros(len(times), dtype=bool), len(ends) - 1
    for index in reversed(range(len(times))):
        if places[index] == wanted:
            keep[index], wanted = True, wanted - 1
    return rows(topic, keep)
