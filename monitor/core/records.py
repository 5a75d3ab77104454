"""Turns evaluations into health records."""

from collections.abc import Iterable
from math import isnan
from typing import Any

from monitor.config.load import Config
from monitor.core import clock
from monitor.core.numerics import TIME_SLACK, Rows
from monitor.core.status import STATUS_CODES, Judge

Record = dict[str, Any]

_STARTING = {
    clock.FIRST: "starting",
    clock.GAP: "starting again after a gap in the data",
    clock.CLOCK_RESET: "starting again after a clock reset",
    clock.DIVERGED: "starting again after the filter diverged",
}
_SYSTEM_KEYS = ("ppr", "ppr_series", "ppr_weighted", "forecast", "time_to_limit")


def _variable_keys(name: str) -> tuple[str, str, str, str]:
    return f"ppr_{name}", f"forecast_{name}", f"est_{name}", f"std_{name}"


def record_keys(variables: Iterable[str]) -> list[str]:
    """Every key that a record can have."""
    each = [key for name in variables for key in _variable_keys(name)]
    return ["vehicle", "t", "status", "status_code", "cause", *_SYSTEM_KEYS, *each]


class Reporter:
    def __init__(self, config: Config, vehicle: str) -> None:
        self._vehicle = vehicle
        self._settle = config.settings.status.settle
        self._judge = Judge(config.settings.status, config.variables)
        self._variables = [
            (number, name, *_variable_keys(name)) for number, name in enumerate(config.variables)
        ]
        self._started = float("nan")

    def records(self, ticks: Rows, marks: Rows) -> list[Record]:
        return list(map(self._record, ticks.tolist(), marks.tolist()))

    def _record(self, tick: tuple[float, ...], marks: list[tuple[float, ...]]) -> Record:
        t, started, reason, airborne, _, series, weighted, ppr, forecast, time_to_limit = tick
        record: Record = {"vehicle": self._vehicle, "t": t, "status": "", "status_code": 0}
        for key, value in zip(
            _SYSTEM_KEYS, (ppr, series, weighted, forecast, time_to_limit), strict=True
        ):
            if not isnan(value):
                record[key] = value

        grades, unheard = [], []
        for variable, mark in zip(self._variables, marks, strict=True):
            number, name, ppr_key, forecast_key, estimate_key, std_key = variable
            estimate, std, offset, fresh, own_ppr, own_forecast, _, _ = mark
            if not isnan(own_ppr):
                record[ppr_key] = own_ppr
                grades.append((number, own_ppr, offset, std))
                if not isnan(own_forecast):
                    record[forecast_key] = own_forecast
            elif not fresh and not isnan(offset):
                unheard.append(name)
            if not isnan(estimate):
                record[estimate_key], record[std_key] = estimate, std

        if started != self._started or not airborne:
            self._started = started
            self._judge.reset()
        if not airborne:
            status, cause = "idle", "on the ground"
        elif t - started + TIME_SLACK < self._settle:
            status, cause = "idle", _STARTING[int(reason)]
        else:
            status, cause = self._judge.decide(t, ppr, grades, unheard)
        record["status"], record["status_code"] = status, STATUS_CODES[status]
        if cause:
            record["cause"] = cause
        return record
