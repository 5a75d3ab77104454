"""Merges series that each have their own times into tables, with a row for each time."""

from collections.abc import Iterable, Iterator

import numpy as np

from monitor.autopilots.px4.topics import SECOND, Series
from monitor.autopilots.reminders import due_rows
from monitor.core.numerics import ABSENT, Array
from monitor.source import Block, Source

_BLOCK_ROWS = 4096


def merge(
    signals: list[Series], airborne: Series, start: float, end: float, frame: str | None
) -> Source:
    """The samples from `start` to `end`, in microseconds. `frame` holds once the motors report."""
    series = [_between(each, start, end) for each in signals]
    series.append(_reminded(_between(airborne, start, end), series))
    times = _all_times(series)
    motors_begin = _all_times(each for each in series if "motor1" in each.keys)[:1]
    framed_from = int(np.searchsorted(times, motors_begin[0])) if len(motors_begin) else len(times)
    done = 0

    def blocks() -> Iterator[tuple[int, Block]]:
        nonlocal done
        for stop in sorted({*range(0, len(times), _BLOCK_ROWS), framed_from, len(times)} - {0}):
            texts = {"frame": frame} if frame is not None and done >= framed_from else {}
            block = Block(*_table(series, times[done:stop]), texts)
            done = stop
            yield 0, block

    return Source(blocks(), lambda: done / len(times))


def _between(series: Series, start: float, end: float) -> Series:
    """The last message of each microsecond in the span."""
    # A log opens with each topic's last message, however old.
    inside = np.flatnonzero((series.microseconds >= start) & (series.microseconds <= end))
    times = np.trunc(series.microseconds[inside].astype(float))
    is_last = np.diff(times, append=np.inf) > 0
    return Series(times[is_last], series.keys, series.values[inside[is_last]])


def _all_times(series: Iterable[Series]) -> Array:
    times = np.sort(np.concatenate([np.empty(0), *(each.microseconds for each in series)]))
    return times[np.diff(times, append=np.inf) > 0]


def _reminded(airborne: Series, others: list[Series]) -> Series:
    """`airborne` at the times when it changes or is due again; 0 until the log tells of it."""
    times = _all_times([airborne, *others])
    told = np.searchsorted(airborne.microseconds, times, side="right")
    flying = np.append(0.0, airborne.values)[told]
    due = due_rows(times / SECOND, flying)
    return Series(times[due], airborne.keys, flying[due, np.newaxis])


def _table(series: list[Series], times: Array) -> tuple[list[str], Array]:
    keys = list(dict.fromkeys(["t", *(key for each in series for key in each.keys)]))
    table = np.full((len(times), len(keys)), ABSENT)
    table[:, 0] = times / SECOND
    for each in series:
        first = np.searchsorted(each.microseconds, times[0])
        stop = np.searchsorted(each.microseconds, times[-1], side="right")
        rows = np.searchsorted(times, each.microseconds[first:stop])
        columns = [keys.index(key) for key in each.keys]
        table[rows[:, np.newaxis], columns] = each.values[first:stop]
    return keys, table
