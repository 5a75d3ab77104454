"""Cuts recordings into stretches of equal length, so that one filter can run on all at once."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from monitor.calibration.recordings import Recording
from monitor.core.clock import GAP_PERIODS
from monitor.core.estimator import substeps
from monitor.core.numerics import Array, Flags
from monitor.core.plant import Model

_USUAL_STEPS, _MOST_STEPS = 1000, 5000  # in a segment
_LEAST_STEPS = 10
_READINGS_OF_SLOWEST = 30  # a segment is longer than usual, if it takes that to hold so many
# These bound the time and the memory. The first measures a variance to about 1 %.
_MOST_STEPS_IN_ALL, _MOST_MATRIX_ENTRIES = 24_000, 4_000_000


class Segments(NamedTuple):
    """L steps of B segments. Each step is a prediction over `dt` under `u`, and then an update.

    A shorter segment is filled up with steps that take no time and have no readings.
    """

    dt: Array  # (L, B), in seconds
    u: Array  # (L, B, inputs)
    y: Array  # (L, B, outputs); NaN where there is no reading


def cut_segments(recordings: Sequence[Recording], model: Model, max_gap: float) -> Segments | None:
    """Of long recordings it takes segments that are evenly spread. None if there is too little."""
    runs = [run for each in recordings for run in _unbroken_runs(each, model, max_gap)]
    if not (runs := [run for run in runs if len(run) >= _LEAST_STEPS]):
        return None
    first_output, total = 1 + len(model.inputs), sum(map(len, runs))
    counts = np.sum([np.isfinite(run[:, first_output:]).sum(axis=0) for run in runs], axis=0)
    steps_per_reading = total / counts[counts > 0].min(initial=total)
    length = min(max(_USUAL_STEPS, _READINGS_OF_SLOWEST * steps_per_reading), _MOST_STEPS)
    pieces = [piece for run in runs for piece in np.array_split(run, math.ceil(len(run) / length))]

    size = max(len(model.states), len(model.outputs))
    most_steps = min(_MOST_STEPS_IN_ALL, _MOST_MATRIX_ENTRIES / size**2)
    longest = max(map(len, pieces))
    if len(pieces) > (count := math.ceil(most_steps / longest)):
        # By their steps, so that many short pieces do not crowd out a few long ones.
        ends = np.cumsum(list(map(len, pieces)))
        chosen = np.searchsorted(ends, (np.arange(count) + 0.5) * total / count)
        pieces = [pieces[i] for i in np.unique(chosen)]
    table = np.zeros((max(map(len, pieces)), len(pieces), pieces[0].shape[1]))
    table[:, :, first_output:] = np.nan
    for i, piece in enumerate(pieces):
        table[: len(piece), i] = piece
    table[0, :, 0] = 0.0
    return Segments(table[:, :, 0], table[:, :, 1:first_output], table[:, :, first_output:])


def _unbroken_runs(recording: Recording, model: Model, max_gap: float) -> Iterator[Array]:
    """Rows of dt, u and y, for each time through which the monitor's filter would run on."""
    t, is_kept, follows_break = _timing(recording.rows[:, recording.keys.index("t")], max_gap)
    is_new = follows_break | (np.diff(t, prepend=t[0]) != 0)  # the other rows add to the one before
    t, is_next, last_rows = t[is_new], ~follows_break[is_new], np.append(is_new[1:], True)

    def readings(key: str) -> Array:
        values = recording.rows[is_kept, recording.keys.index(key)]
        return np.where(np.abs(values) < 1e100, values, np.nan)

    def held(key: str, at_first: float) -> Array:
        values = np.append(at_first, readings(key))
        latest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
        return np.asarray(values[latest][1:][last_rows])

    # An input acts from its sample on, and so in the next step.
    inputs = [
        np.append(u, held(key, u)[:-1]) for key, u in zip(model.inputs, model.u0, strict=True)
    ]
    outputs = [np.fmax.reduceat(readings(key), np.flatnonzero(is_new)) for key in model.outputs]
    is_working = held("airborne", 1.0) != 0
    table = np.column_stack([np.diff(t, prepend=t[0]) * is_next, *inputs, *outputs])
    starts = np.flatnonzero(~is_next | np.diff(is_working, prepend=False))
    for start, run in zip(starts, np.split(table, starts[1:]), strict=True):
        if is_working[start]:
            yield _in_substeps(run, model)


def _timing(t: Array, max_gap: float) -> tuple[Array, Flags, Flags]:
    """The times that are not late, which those are, and which of them follow a gap or a reset."""
    steps = np.diff(t, prepend=-np.inf)
    period = np.median(steps[steps > 0])
    follows_break = np.abs(steps) >= max(max_gap, GAP_PERIODS * period)
    parts = np.split(t, np.flatnonzero(follows_break)[1:])
    is_kept = t == np.concatenate([np.maximum.accumulate(each) for each in parts])
    return t[is_kept], is_kept, follows_break[is_kept]


def _in_substeps(run: Array, model: Model) -> Array:
    """An interval that is longer than the plant's `max_step` becomes several steps."""
    steps = np.array([substeps(dt, model.max_step) for dt in run[:, 0].tolist()], dtype=int)
    if (steps == 1).all():
        return run
    run[:, 0] /= steps
    parts = np.repeat(run, steps, axis=0)
    parts[np.setdiff1d(np.arange(len(parts)), np.cumsum(steps) - 1), -len(model.outputs) :] = np.nan
    return parts
