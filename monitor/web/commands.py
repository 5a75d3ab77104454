"""An aircraft's recent motor commands, picked from its samples for the dashboard."""

import math
from bisect import bisect_left
from contextlib import suppress
from operator import itemgetter
from typing import Any

from monitor.config.load import Config
from monitor.core.numerics import TIME_SLACK
from monitor.core.samples import LATEST_TIME
from monitor.io.sample_columns import SampleColumns
from monitor.service.messages import Samples
from monitor.web.history import RecentHistory

_TIME = itemgetter("t")
_LEAST_SPACING = 0.1  # seconds
_RESET_SECONDS = 5.0  # a sample that is older than this is not late: the clock has begun again
_SEARCHED = 32  # samples at a time, since the motors need not be in each


class Commands:
    """It skips from one row to the next, so its work does not grow with the rate of samples."""

    def __init__(self, config: Config) -> None:
        self._keys = config.model.inputs
        self._spacing = max(config.settings.evaluation.period, _LEAST_SPACING)
        self._history: RecentHistory | None = None
        self._due = -math.inf

    def take(self, samples: Samples) -> None:
        if isinstance(samples, SampleColumns):
            samples = samples.rows({"t", *self._keys})
        # These are as they came. The monitor tells of a malformed one, and here it makes a gap.
        with suppress(TypeError, LookupError, OverflowError):
            if samples[-1]["t"] < self._due - self._spacing - _RESET_SECONDS:
                self._due = -math.inf
            place = 0
            while (place := bisect_left(samples, self._due, place, key=_TIME)) < len(samples):
                for sample in samples[place : place + _SEARCHED]:
                    place += 1
                    if self._keys[0] in sample and sample["t"] >= self._due:
                        self._add(sample)
                        break

    def since(self, known: int) -> dict[str, Any] | None:
        return self._history.since(known) if self._history else None

    def _add(self, sample: dict[str, Any]) -> None:
        row: dict[str, Any] = {
            key: value
            for key in ("t", *self._keys)
            if type(value := sample.get(key, "")) in (int, float) and abs(value) < LATEST_TIME
        }
        self._due = row["t"] + self._spacing - TIME_SLACK
        self._history = self._history or RecentHistory(self._keys, spacing=0.0)
        self._history.add(row)
