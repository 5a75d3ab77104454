"""Turns evaluations into health records, or into columns of their numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from monitor.core.alarms import STATUS_NAMES
from monitor.core.causes import cause_of
from monitor.core.evaluations import Mark, Tick
from monitor.core.numerics import Array, Rows

Record = dict[str, Any]

_TICK_KEYS = {
    "ppr": "ppr",
    "series": "ppr_series",
    "weighted": "ppr_weighted",
    "forecast": "forecast",
    "time_to_limit": "time_to_limit",
}
_MARK_KEYS = {"ppr": "ppr_{}", "forecast": "forecast_{}", "estimate": "est_{}", "std": "std_{}"}


class Reporter:
    def __init__(self, variables: Sequence[str], vehicle: str) -> None:
        self._variables, self._vehicle = variables, vehicle
        # An evaluation as one row of floats is its tick, then each variable's mark.
        fields = [*Tick._fields, *((field, name) for name in variables for field in Mark._fields)]
        keys: dict[Any, str] = dict(_TICK_KEYS)
        for name in variables:
            keys |= {(field, name): key.format(name) for field, key in _MARK_KEYS.items()}
        self._figures = [(key, fields.index(field)) for field, key in keys.items()]
        self._unheard = [(name, fields.index(("unheard", name))) for name in variables]

    @property
    def keys(self) -> list[str]:
        """Every key that a record can have."""
        figures = (key for key, _ in self._figures)
        return ["vehicle", "t", "status", "status_code", "cause", *figures]

    def records(self, ticks: Rows, marks: Rows) -> list[Record]:
        return list(map(self._record, _flattened(ticks, marks).tolist()))

    def columns(self, ticks: Rows, marks: Rows) -> dict[str, Array]:
        table = _flattened(ticks, marks)
        figures = {key: table[:, place] for key, place in self._figures}
        return {"t": ticks["t"], "status_code": ticks["status"].astype(int), **figures}

    def _record(self, row: list[float]) -> Record:
        t, code = row[0], int(row[1])
        record = {
            "vehicle": self._vehicle,
            "t": t,
            "status": STATUS_NAMES[code],
            "status_code": code,
        }
        if code:
            unheard = [name for name, place in self._unheard if row[place]]
            record["cause"] = cause_of(
                Tick._make(row[: len(Tick._fields)]), self._variables, unheard
            )
        for key, place in self._figures:
            value = row[place]
            if value == value:  # not NaN
                record[key] = value
        return record


def _flattened(ticks: Rows, marks: Rows) -> Array:
    return np.concatenate((ticks[:, None].view(float), marks.view(float)), axis=1)
