"""Turns evaluations into health records, or into columns of their numbers."""

from typing import Any

import numpy as np

from monitor.config.load import Config
from monitor.core.alarms import STATUS_NAMES
from monitor.core.causes import Causes
from monitor.core.evaluations import Mark, Tick
from monitor.core.mission import MissionTable
from monitor.core.numerics import Array, Rows

Record = dict[str, Any]

_TICK_KEYS = {
    "ppr": "ppr",
    "series": "ppr_series",
    "weighted": "ppr_weighted",
    "forecast": "forecast",
    "time_to_limit": "time_to_limit",
}
_ROTOR_TICK_KEYS = {
    "rotor_ppr": "ppr_rotors",
    "rotor_time_to_limit": "rotor_time_to_limit",
    "thrust_margin": "thrust_margin",
    "weak_rotor": "weak_rotor",
}
_MARK_KEYS = {"ppr": "ppr_{}", "forecast": "forecast_{}", "estimate": "est_{}", "std": "std_{}"}
_ROTOR_MARK_KEYS = _MARK_KEYS | {"estimate": "{}"}


class Reporter:
    def __init__(self, config: Config, vehicle: str) -> None:
        variables, rotors = tuple(config.variables), config.rotor_names
        self._vehicle = vehicle
        self._causes = Causes(variables, config.model.outputs, config.model.inputs)
        # An evaluation as one row of floats is its tick, then each mark.
        marks = ((field, name) for name in variables + rotors for field in Mark._fields)
        places = {field: place for place, field in enumerate([*Tick._fields, *marks])}
        keys: dict[Any, str] = _TICK_KEYS | (_ROTOR_TICK_KEYS if rotors else {})
        for name in variables + rotors:
            kinds = _ROTOR_MARK_KEYS if name in rotors else _MARK_KEYS
            keys |= {(field, name): key.format(name) for field, key in kinds.items()}
        self._figures = [(key, places[field]) for field, key in keys.items()]
        self._unheard = [(name, places["unheard", name]) for name in variables]
        self._mission = MissionTable(config.reliability.modes) if config.reliability else None

    @property
    def keys(self) -> list[str]:
        """Every key that a record can have."""
        figures = [key for key, _ in self._figures] + ["mission_reliability"] * bool(self._mission)
        return ["vehicle", "t", "status", "status_code", "cause", *figures]

    def records(self, ticks: Rows, marks: Rows) -> list[Record]:
        return list(map(self._record, _flattened(ticks, marks).tolist()))

    def columns(self, ticks: Rows, marks: Rows) -> dict[str, Array]:
        table = _flattened(ticks, marks)
        figures = {key: table[:, place] for key, place in self._figures}
        columns = {"t": ticks["t"], "status_code": ticks["status"].astype(int), **figures}
        if self._mission:
            columns["mission_reliability"] = self._mission.column(columns)
        return columns

    def _record(self, row: list[float]) -> Record:
        t, code = row[0], int(row[1])
        record: Record = {
            "vehicle": self._vehicle,
            "t": t,
            "status": STATUS_NAMES[code],
            "status_code": code,
        }
        if code:
            unheard = [name for name, place in self._unheard if row[place]]
            record["cause"] = self._causes.explain(Tick._make(row[: len(Tick._fields)]), unheard)
        for key, place in self._figures:
            value = row[place]
            if value == value:  # not NaN
                record[key] = value
        if "weak_rotor" in record:
            record["weak_rotor"] = int(record["weak_rotor"])
        if self._mission and (chance := self._mission.look_up(record)) is not None:
            record["mission_reliability"] = chance
        return record


def _flattened(ticks: Rows, marks: Rows) -> Array:
    return np.concatenate((ticks[:, None].view(float), marks.view(float)), axis=1)
