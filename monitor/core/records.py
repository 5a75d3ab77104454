"""Turns evaluations into health records, or into columns of their numbers."""

import operator
from typing import Any

from monitor.config.load import Config
from monitor.core.alarms import STATUS_NAMES
from monitor.core.causes import CAUSE_FIELDS, Causes
from monitor.core.evaluations import Mark, Tick
from monitor.core.mission import MissionTable
from monitor.core.numerics import Array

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
_VARIABLE_MARK_KEYS = _MARK_KEYS | {"offset": "offset_{}"}
_ROTOR_MARK_KEYS = _MARK_KEYS | {"estimate": "{}"}
_SERIES, _FALLING = map(Tick._fields.index, ("series", "falling"))
_MOST_CAUSES = 256


class Reporter:
    """It holds no running state, so vehicles can share one."""

    def __init__(self, config: Config) -> None:
        variables, rotors = tuple(config.variables), config.rotor_names
        self._causes = Causes(variables, config.model.outputs, config.model.inputs)
        marks = ((field, name) for name in variables + rotors for field in Mark._fields)
        places = {field: place for place, field in enumerate([*Tick._fields, *marks])}
        keys: dict[Any, str] = _TICK_KEYS | (_ROTOR_TICK_KEYS if rotors else {})
        for name in variables + rotors:
            kinds = _ROTOR_MARK_KEYS if name in rotors else _VARIABLE_MARK_KEYS
            keys |= {(field, name): key.format(name) for field, key in kinds.items()}
        self._figures = [(key, places[field]) for field, key in keys.items()]
        self._unheard = [(name, places["unheard", name]) for name in variables]
        self._mission = MissionTable(config.reliability.modes) if config.reliability else None
        extras = {"mission_reliability": self._mission, "frame": config.has_frame}
        self._extras = [key for key, wanted in extras.items() if wanted]
        # A cause lasts for many records, and is slow to put into words.
        self._grounds = operator.itemgetter(
            *(places[field] for field in CAUSE_FIELDS), *(place for _, place in self._unheard)
        )
        self._explained: dict[object, str] = {}

    @property
    def keys(self) -> list[str]:
        """Every key that a record can have."""
        figures = (key for key, _ in self._figures)
        return ["vehicle", "t", "status", "status_code", "cause", *figures, *self._extras]

    def columns(self, table: Array) -> dict[str, Array]:
        figures = {key: table[:, place] for key, place in self._figures}
        columns = {"t": table[:, 0], "status_code": table[:, 1].astype(int), **figures}
        if self._mission:
            columns["mission_reliability"] = self._mission.column(columns)
        return columns

    def record(self, row: list[float], vehicle: str, frame: str | None) -> Record:
        code = int(row[1])
        record: Record = {
            "vehicle": vehicle,
            "t": row[0],
            "status": STATUS_NAMES[code],
            "status_code": code,
        }
        if code:
            record["cause"] = self._cause(row)
        for key, place in self._figures:
            value = row[place]
            if value == value:  # not NaN
                record[key] = value
        if "weak_rotor" in record:
            record["weak_rotor"] = int(record["weak_rotor"])
        if self._mission and (chance := self._mission.look_up(record)) is not None:
            record["mission_reliability"] = chance
        if frame:
            record["frame"] = frame
        return record

    def _cause(self, row: list[float]) -> str:
        grounds = self._grounds(row), row[_SERIES] == row[_SERIES], row[_FALLING] > 0
        if (cause := self._explained.get(grounds)) is None:
            unheard = [name for name, place in self._unheard if row[place]]
            cause = self._causes.explain(Tick._make(row[: len(Tick._fields)]), unheard)
            if len(self._explained) >= _MOST_CAUSES:
                self._explained.clear()
            self._explained[grounds] = cause
        return cause
