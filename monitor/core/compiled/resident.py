"""Keeps a vehicle's stages in the form that compiled code takes, so that a call costs a pointer.

numba would otherwise inspect and unpack each of their arrays at every call, which takes longer
than the work itself.
"""

import ctypes
import functools
from typing import Any

import numba
import numpy as np
from numba import types

from monitor.core.compiled.intrinsics import ROOM_BYTES, store_at
from monitor.core.compiled.jit import Function, cached
from monitor.core.numerics import Array

_DOUBLES = types.CPointer(types.float64)
_RUN = ctypes.PYFUNCTYPE(
    ctypes.c_ssize_t, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_ssize_t, ctypes.c_void_p
)


def _place(address: int, stages: Any) -> None:
    store_at(address, stages)


def _run(pointer: Any, rows: Any, count: int, table: Any) -> Any:
    stages = pointer[0]
    return stages.run_stages(
        numba.carray(rows, (count, len(stages.row))),
        numba.carray(table, (count, len(stages.evaluation))),
    )


class EntryPoints:
    """Compiled once for all vehicles, whose stages are all of one type."""

    def __init__(self, stages: Any, sources: set[Function]) -> None:
        kind = numba.typeof(stages)
        signature = types.intp(types.CPointer(kind), _DOUBLES, types.intp, _DOUBLES)
        placing = types.void(types.intp, kind)
        self.place = cached(functools.partial(numba.njit, placing, _nrt=False), _place, sources)
        self._callback = cached(functools.partial(numba.cfunc, signature), _run, sources)
        self.run = _RUN(self._callback.address)


class Resident:
    def __init__(self, stages: Any, entry_points: EntryPoints) -> None:
        # The memory holds bare pointers into the arrays, which `stages` keeps alive.
        self._stages, self._memory = stages, np.zeros(ROOM_BYTES // 8)
        self._address, self._evaluation = self._memory.ctypes.data, stages.evaluation.ctypes.data
        self._run = entry_points.run
        entry_points.place(self._address, stages)

    def run(self, rows: Array, table: Array) -> int:
        rows = np.ascontiguousarray(rows, dtype=float)
        assert rows.shape[1] == len(self._stages.row)
        return int(self._run(self._address, rows.ctypes.data, len(rows), table.ctypes.data))

    def run_one(self, row: bytes) -> int:
        """1 if an evaluation is due; it is left in the stages' own."""
        due: int = self._run(self._address, row, 1, self._evaluation)
        return due
