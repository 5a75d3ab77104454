"""Joins a tracker and an assessor on the engine that the configuration picks."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from monitor.config.load import Config
from monitor.core.assessor import Assessor, make_assessor
from monitor.core.ekf import Ekf, FilterpyEkf
from monitor.core.evaluations import evaluation_width, split_evaluations
from monitor.core.numerics import Array, Rows
from monitor.core.tracker import Tracker, make_tracker


class Stages(NamedTuple):
    tracker: Tracker
    assessor: Assessor
    assesses: int  # 0 leaves the evaluations as the tracker began them
    row: Array  # the sample in hand, which the tracker may alter
    evaluation: Array  # the one in hand, of which the next two are views
    ticks: Rows
    marks: Rows

    def run_stages(self, rows: Array, table: Array) -> int:
        """Put in `table` the evaluations that fall due in `rows`, and count them."""
        due, tick = 0, self.ticks[0]
        for index in range(len(rows)):
            for column in range(len(self.row)):
                self.row[column] = rows[index, column]
            if self.tracker.track(self.row, tick, self.marks):
                if self.assesses:
                    self.assessor.assess(tick, self.marks)
                for column in range(len(self.evaluation)):
                    table[due, column] = self.evaluation[column]
                due += 1
        return due


class Pipeline:
    """All the numerical work for one vehicle, on arrays."""

    def __init__(self, config: Config) -> None:
        self.ekf: Ekf
        self._model = config.model  # a compiled plant lives as long as this does
        self.assessor = inner_assessor = make_assessor(config)
        if config.compiled:
            from monitor.core import compiled  # numba costs memory that the other engine spares

            self.ekf = compiled.make_ekf(config.model)
            if config.forecaster or not isinstance(config.system, str):  # Python, so run outside
                inner_assessor = make_assessor(replace(config, forecaster=None, system="series"))
        else:
            self.ekf = FilterpyEkf(config.model)
        self.tracker = make_tracker(config, self.ekf)
        self._assesses_inside = inner_assessor is self.assessor
        self._evaluation = np.zeros(evaluation_width(len(config.variables) + config.rotors))
        ticks, marks = split_evaluations(self._evaluation[None])
        row = np.zeros(len(config.sample_keys))
        self._stages = Stages(
            *(self.tracker, inner_assessor, int(self._assesses_inside)),
            *(row, self._evaluation, ticks, marks[0]),
        )
        self._resident = compiled.make_resident(self._stages) if config.compiled else None

    def process(self, rows: Array) -> Array:
        """The evaluations that fall due in `rows`, one to a row."""
        table = np.empty((len(rows), len(self._evaluation)))
        if not self._resident:
            # Overflow is expected of a diverging filter, and is dealt with by restarting it.
            with np.errstate(all="ignore"):
                return table[: self._stages.run_stages(rows, table)]
        table = table[: self._resident.run(rows, table)]
        if not self._assesses_inside:
            with np.errstate(all="ignore"):
                for tick, marks in zip(*split_evaluations(table), strict=True):
                    self.assessor.assess(tick, marks)
        return table

    def process_one(self, row: bytes) -> list[float] | None:
        """The same for one packed row, with the least overhead."""
        evaluation: list[float] | None
        if self._resident and self._assesses_inside:
            evaluation = self._evaluation.tolist() if self._resident.run_one(row) else None
        else:
            evaluation = next(iter(self.process(np.frombuffer(row)[None]).tolist()), None)
        return evaluation
