"""Packs samples into the rows of numbers that the core works on."""

import math
import numbers
import struct
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from monitor.core.numerics import ABSENT, Array
from monitor.core.plant import Model
from monitor.errors import SampleError, brief

Sample = Mapping[str, Any]

# A row is t, airborne, the outputs, the inputs, then a setpoint for each graded variable.
T, AIRBORNE, FIRST_OUTPUT = range(3)
# Far beyond any clock in seconds, and below today's Unix time in milliseconds.
LATEST_TIME = 1e12


def sample_keys(model: Model, variables: Iterable[str]) -> tuple[str, ...]:
    return ("t", "airborne", *model.outputs, *model.inputs, *(f"{name}_sp" for name in variables))


class SamplePacker:
    def __init__(self, keys: Sequence[str]) -> None:
        self._keys = keys
        self._absent = [ABSENT] * len(keys)
        self._pack = struct.Struct(f"{len(keys)}d").pack

    def pack(self, sample: Sample) -> bytes:
        """One row. Raises `SampleError` if the sample is malformed."""
        try:
            t = sample["t"]
            if abs(t) < LATEST_TIME and t is not True and t is not False:
                return self._pack(*map(sample.get, self._keys, self._absent))
        except (struct.error, LookupError, TypeError, ValueError, AttributeError, OverflowError):
            pass
        return self._pack(*self._checked_values(sample))

    def rows(self, packed: Iterable[bytes]) -> Array:
        return np.frombuffer(bytearray().join(packed)).reshape(-1, len(self._keys))

    def rows_from_columns(self, columns: Mapping[str, ArrayLike]) -> Array:
        if "t" not in columns:
            raise SampleError("the samples have no 't'")
        rows = np.full((np.size(columns["t"]), len(self._keys)), ABSENT)
        for place, key in enumerate(self._keys):
            if key in columns:
                column = np.asarray(columns[key])
                if column.dtype.kind not in "biuf" or column.shape != (len(rows),):
                    raise SampleError(f"'{key}' must be a column of {len(rows)} numbers")
                rows[:, place] = column
        if not (timely := np.abs(rows[:, T]) < LATEST_TIME).all():
            raise SampleError(
                f"'t' must be a time in seconds, and is not at index {timely.argmin()}"
            )
        return rows

    def _checked_values(self, sample: object) -> list[float]:
        if not isinstance(sample, Mapping):
            raise SampleError(f"a sample must be an object of signals, not {brief(sample)}")
        if "t" not in sample:
            raise SampleError("the sample has no 't'")
        values = [_number(key, sample.get(key, ABSENT)) for key in self._keys]
        if not abs(values[T]) < LATEST_TIME or isinstance(sample["t"], bool):
            raise SampleError(f"'t' must be a time in seconds, not {brief(sample['t'])}")
        return values


def _number(key: str, value: object) -> float:
    if value is None:
        return math.nan
    if not isinstance(value, numbers.Real | np.bool_):
        raise SampleError(f"'{key}' must be a number, not {brief(value)}")
    try:
        return float(value)
    except OverflowError:
        return math.inf
