"""Merges series that each have their own times into tables, with a row for each time."""

from collections.abc import Iterable, Iterator

import numpy as np

from monitor.autopilots.px4.topics import SECOND, Series, Text
from monitor.autopilots.repeater import due_rows
from monitor.core.numerics import ABSENT, Array
from monitor.io.source import Block, Source

_BLOCK_ROWS = 4096


def merge(
    signals: list[Series],
    slow: list[Series],
    airborne: Series,
    span: tuple[float, float],
    texts: list[Text],
) -> Source:
    """The samples in a span of microseconds. `slow` series join the next sample of the others."""
    series = [_between(each, *span) for each in signals]
    series.append(_repeated(_between(airborne, *span), series))
    times = _all_times(series)
    series += [_aligned(_between(each, *span), times) for each in slow]
    texts_by_row: dict[int, dict[str, str]] = {}
    for text in texts:
        row_texts = texts_by_row.setdefault(int(np.searchsorted(times, text.microseconds)), {})
        earlier = [row_texts[text.key]] if text.key == "message" and text.key in row_texts else []
        row_texts[text.key] = "; ".join([*earlier, text.text])
    done = 0

    def blocks() -> Iterator[tuple[int, Block]]:
        nonlocal done
        for stop in sorted({*range(0, len(times), _BLOCK_ROWS), *texts_by_row, len(times)} - {0}):
            block = Block(*_table(series, times[done:stop]), texts_by_row.get(done, {}))
            done = stop
            yield 0, block

    return Source(blocks(), lambda: done / len(times))


def _aligned(series: Series, times: Array) -> Series:
    """Each message moved to the next of the times. The last to arrive there is kept."""
    rows = np.searchsorted(times, series.microseconds)
    is_kept = (np.diff(rows, append=len(times) + 1) > 0) & (rows < len(times))
    return Series(times[rows[is_kept]], series.keys, series.values[is_kept])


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


def _repeated(airborne: Series, others: list[Series]) -> Series:
    """`airborne` at the times when it changes or is due again; 0 until the log gives it."""
    times = _all_times([airborne, *others])
    latest = np.searchsorted(airborne.microseconds, times, side="right")
    flying = np.append(0.0, airborne.values)[latest]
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
