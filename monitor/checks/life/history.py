"""The whole history of one quantity, in bins that widen with their age.

It is an exponential histogram: a bin holds at most a 24th as many values as have come after it. So
every time scale keeps its resolution, and ten years at five values a second need about 700 bins.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.core.numerics import Array
from monitor.core.saving import fields

# A bin's columns. The two clocks are the mean times of its values.
COUNT, WORKED, ELAPSED, MEAN, VARIANCE = range(5)
_COUNT, _WORKED, _ELAPSED, _MEAN, _VARIANCE = range(5)  # compiled, these are C integers
_RESOLUTION = 24.0
_BATCH = 64  # values between two passes that merge bins


class BinnedHistory:
    saved = fields("bins", "total", "unmerged")

    def __init__(self) -> None:
        self.table = np.zeros((_BATCH, 5))
        self.clear()

    def clear(self) -> None:
        self.size = self.unmerged = 0  # the bins in use, and the values since the last merging
        self.total = 0.0  # of values

    @property
    def bins(self) -> Array:
        """(bins, columns), oldest first."""
        return np.asarray(self.table)[: self.size]

    @bins.setter
    def bins(self, bins: Array) -> None:
        self.table = np.vstack([bins, np.zeros((_BATCH, 5))])
        self.size = len(bins)

    def add(self, worked: float, elapsed: float, value: float) -> None:
        if self.unmerged >= _BATCH:
            self._merge_old_bins()
        if self.size == self.table.shape[0]:
            self.bins = self.bins
        i = self.size
        self.table[i, _COUNT], self.table[i, _MEAN], self.table[i, _VARIANCE] = 1.0, value, 0.0
        self.table[i, _WORKED], self.table[i, _ELAPSED] = worked, elapsed
        self.size, self.unmerged, self.total = i + 1, self.unmerged + 1, self.total + 1.0

    def _merge_old_bins(self) -> None:
        last, later = 0, self.total - self.table[0, _COUNT]
        for i in range(1, self.size):
            later -= self.table[i, _COUNT]
            if (self.table[last, _COUNT] + self.table[i, _COUNT]) * _RESOLUTION <= later:
                self._merge(last, i)
                continue
            last += 1
            if last < i:
                for column in range(5):
                    self.table[last, column] = self.table[i, column]
        self.size, self.unmerged = last + 1, 0

    def _merge(self, into: int, other: int) -> None:
        self.table[into, _COUNT] += self.table[other, _COUNT]
        share = self.table[other, _COUNT] / self.table[into, _COUNT]
        step = self.table[other, _MEAN] - self.table[into, _MEAN]
        for column in range(_WORKED, 5):
            self.table[into, column] += share * (
                self.table[other, column] - self.table[into, column]
            )
        self.table[into, _VARIANCE] += share * (1.0 - share) * step * step


def pooled(bins: Array, groups: NDArray[Any]) -> Array:
    """One bin for each run of equal `groups`. Its variance is the mean of its parts'."""
    starts = np.flatnonzero(np.diff(groups, prepend=np.nan))
    counts = np.add.reduceat(bins[:, COUNT], starts)
    result = np.add.reduceat(bins * bins[:, :1], starts) / counts[:, None]
    result[:, COUNT] = counts
    return np.asarray(result)
