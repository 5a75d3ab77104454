"""Predicts the remaining life by what was learnt from units that ran to failure."""

import math
import zlib

import msgspec
import numpy as np

from monitor.checks.life.check import LifeCheck
from monitor.checks.life.health_index import shared_index
from monitor.checks.life.history import COUNT, MEAN, WORKED, BinnedHistory
from monitor.checks.life.posterior import shared_posterior
from monitor.checks.life.settings import LearntLife
from monitor.core.findings import Assessment
from monitor.core.numerics import Array
from monitor.core.samples import Sample
from monitor.core.saving import fields

_NAME = "the health index"
_REFIT_SHARE = 0.03  # of the remaining life, which must have passed
_LEAST_REFIT_SHARE = 0.002  # of a typical life
# A repair or a sudden loss moves the index by this many standard deviations of its noise, and by
# this share of its usual rise, for so many readings in a row.
_JUMP_SIGMAS, _JUMP_SHARE, _JUMP_READINGS = 3.0, 0.25, 5


class LearntLifeCheck(LifeCheck):
    checkpoint_key = "learnt life"
    saved = LifeCheck.saved | fields(
        "histories", "born_at", "next_fit", "ends", "level", "outliers", "index_checksum"
    )
    learnt = tuple(saved)

    def __init__(
        self, model: LearntLife, sample: Sample, warning_within: float, critical_within: float
    ) -> None:
        super().__init__(warning_within, critical_within)
        self.index, self.posterior = shared_index(model.index), shared_posterior(model.prior)
        self.sources = list(zip(sample.claim(model.index.signals), model.index.holds, strict=True))
        self.histories = [BinnedHistory() for _ in model.index.weights]
        self.own_checksum = zlib.crc32(msgspec.msgpack.encode(model.index))
        self._start_anew()

    def _start_anew(self) -> None:
        for history in self.histories:
            history.clear()
        self.index_checksum = self.own_checksum  # of the index that the histories are of
        self.born_at = self.level = math.nan
        self.next_fit = 0.0
        self.ends: list[float] = []  # the quantiles of the working time at which life ends
        self.outliers = 0  # readings in a row that were far from the level, negative if under it

    def assess(self, assessment: Assessment) -> None:
        if self.index_checksum != self.own_checksum:  # a checkpoint of another calibration
            self._start_anew()
        t, since = assessment.t, self.last_t
        self.advance_clocks(assessment)
        if assessment.is_working:
            since = since if since < t else t - assessment.step
            readings = [
                each.latest if since < each.given_at or t - each.given_at <= hold else math.nan
                for each, hold in self.sources
            ]
            if (index := self.index.of(np.array(readings))) is not None:
                self._add(index)
            if self.histories[0].total and self.worked >= self.next_fit:
                self._fit()
        if self.ends:
            low, median, high = (end - self.worked for end in self.ends)
            self.publish(assessment, _NAME, low, median, high)
        else:
            self.withdraw()

    def _add(self, index: Array) -> None:
        jump, posterior = index[0] - self.level, self.posterior
        least = max(_JUMP_SIGMAS, _JUMP_SHARE * posterior.rise)
        if jump < -max(least, (self.level - posterior.new) / 2):
            self.outliers = min(self.outliers, 0) - 1
        else:
            self.outliers = max(self.outliers, 0) + 1 if jump > least else 0
        # After a sudden loss too, the history before it no longer tells of this unit.
        if abs(self.outliers) >= _JUMP_READINGS:
            self._start_anew()
        if math.isnan(self.born_at):
            self.born_at = self.worked
        for history, value in zip(self.histories, index.tolist(), strict=True):
            history.add(self.worked - self.born_at, self.elapsed, value)

    def _fit(self) -> None:
        means = [each.bins[:, MEAN] for each in self.histories]
        history = np.column_stack([self.histories[0].bins[:, [COUNT, WORKED]], *means])
        lives, level = self.posterior.predict(history, self.worked - self.born_at)
        self.ends = (self.worked + lives).tolist()
        if not self.outliers:
            self.level = level
        wait = max(_REFIT_SHARE * lives[1], _LEAST_REFIT_SHARE * self.posterior.typical_life)
        self.next_fit = self.worked + float(wait)
