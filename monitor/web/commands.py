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
from monitor.web.plots import command_keys

_TIME = itemgetter("t")
_MIN_SPACING = 0.1  # s between plotted points
_CLOCK_RESET = 5.0  # s; a larger step back in time is a clock reset, not a late sample
_SEARCH_LENGTH = 32  # samples at a time, since the motors need not be in each


class Commands:
    """Downsamples by binary search on the time, so that most rows are never looked at."""

    def __init__(self, config: Config) -> None:
        self._keys = command_keys(config)
        self._spacing = max(config.settings.evaluation.period, _MIN_SPACING)
        self._history: RecentHistory | None = None
        self._due = -math.inf

    def take(self, samples: Samples) -> None:
        if isinstance(samples, SampleColumns):
            samples = samples.rows({"t", *self._keys})
        # The samples are unchecked. The monitor reports a malformed one, and here it leaves a gap.
        with suppress(TypeError, LookupError, OverflowError):
            if samples[-1]["t"] < self._due - self._spacing - _CLOCK_RESET:
                self._due = -math.inf
            index = 0
            while (index := bisect_left(samples, self._due, index, key=_TIME)) < len(samples):
                for sample in samples[index : index + _SEARCH_LENGTH]:
                    index += 1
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
