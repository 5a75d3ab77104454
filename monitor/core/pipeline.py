"""Joins a tracker and an assessor on the engine that the configuration picks."""

from collections.abc import Callable

import numpy as np

from monitor.config.load import Config
from monitor.core.assessor import Assessor, make_assessor
from monitor.core.ekf import Ekf, FilterpyEkf
from monitor.core.evaluations import MARK, TICK
from monitor.core.numerics import Array, Rows
from monitor.core.tracker import Tracker, make_tracker

Track = Callable[[Tracker, Array, Rows, Rows], int]
Assess = Callable[[Assessor, Rows, Rows], None]


class Pipeline:
    """All the numerical work for one vehicle, on arrays."""

    def __init__(self, config: Config) -> None:
        self.ekf: Ekf
        # Overflow is expected of a diverging filter, and is dealt with by restarting it.
        self._track: Track = np.errstate(all="ignore")(Tracker.track)
        self._assess: Assess = np.errstate(all="ignore")(Assessor.assess)
        if config.compiled:
            from monitor.core import compiled  # numba costs memory that the other engine spares

            self.ekf = compiled.make_ekf(config.model)
            self._track = compiled.track_function()
            if config.forecaster is None and isinstance(config.system, str):
                self._assess = compiled.assess_function()
        else:
            self.ekf = FilterpyEkf(config.model)
        self.tracker = make_tracker(config, self.ekf)
        self._assessor = make_assessor(config)
        self._variables = len(config.variables) + config.rotors

        # Compile, or load from the cache, now and not when the first sample is waiting.
        self._assess(self._assessor, *self.process(np.empty((0, len(config.sample_keys)))))

    def process(self, rows: Array) -> tuple[Rows, Rows]:
        """The evaluations that fall due in `rows`: ticks (k,) and marks (k, variables)."""
        ticks = np.empty(len(rows), TICK)
        marks = np.empty((len(rows), self._variables), MARK)
        due = self._track(self.tracker, rows, ticks, marks)
        if due < len(rows):
            ticks, marks = ticks[:due], marks[:due]
        if due:
            self._assess(self._assessor, ticks, marks)
        return ticks, marks
