"""Decides the status from the system PPR and the freshness of the data, and whom to blame."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from monitor.config.settings import Status, Variable
from monitor.core.alarms import CRITICAL, IDLE, OK, STALE, make_alarms, silence_alarms, sound_alarms
from monitor.core.numerics import TIME_SLACK, Array, Row, Rows, float_fields

# Another variable takes the blame only when it is this much worse, so that the cause holds still.
_BLAME_MARGIN = 0.2

_STATE = np.dtype(float_fields("restarts", "blamed", "vague"))


class Judge(NamedTuple):
    state: Rows
    alarms: Rows
    corners: Array  # (variables, 4)
    settle: float

    def decide(self, tick: Row, marks: Rows) -> None:
        state = self.state[0]
        if tick["restarts"] != state["restarts"] or tick["airborne"] == 0.0:
            state["restarts"], state["blamed"] = tick["restarts"], -1.0
            silence_alarms(self.alarms)
        tick["blamed"], tick["vague"] = -1.0, 0.0
        if tick["airborne"] == 0.0 or tick["t"] - tick["started"] + TIME_SLACK < self.settle:
            tick["status"] = IDLE
            return

        status = STALE
        if not math.isnan(tick["ppr"]):
            status = sound_alarms(self.alarms, tick["t"], tick["ppr"])
            if status == OK:
                state["blamed"] = -1.0
            elif self.alarms[0]["violated"]:
                _blame(state, marks, self.corners)
            tick["blamed"], tick["vague"] = state["blamed"], state["vague"]
        for variable in range(len(marks)):
            # A lost sensor must not hide a failure that the others show.
            if marks[variable]["unheard"] != 0.0 and status != CRITICAL:
                status = STALE
        tick["status"] = status


def _blame(state: Row, marks: Rows, corners: Array) -> None:
    worst, lowest = 0, math.inf
    for variable in range(len(marks)):
        score = marks[variable]["ppr"] - (_BLAME_MARGIN if variable == state["blamed"] else 0.0)
        if score < lowest:
            worst, lowest = variable, score
    band, mark = corners[worst], marks[worst]
    wide = mark["spread"] > (band[1] - band[0]) / 4 or mark["spread"] > (band[3] - band[2]) / 4
    state["blamed"], state["vague"] = worst, wide and band[1] <= mark["offset"] <= band[2]


def make_judge(settings: Status, bands: Collection[Variable]) -> Judge:
    state = np.zeros(1, _STATE)
    state["blamed"] = -1
    corners = np.array([band.corners for band in bands], dtype=float).reshape(-1, 4)
    return Judge(state, make_alarms(settings), corners, settings.settle)
