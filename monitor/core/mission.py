"""Looks up the offline reliability of a mission, for the mode that is diagnosed now."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from monitor.config.reliability import Mode
from monitor.core.alarms import CRITICAL, STALE
from monitor.core.numerics import Array


class MissionTable:
    """With a weak rotor, the mode is the faulty one that is nearest in effectiveness.

    There is no figure where the model has no such mode, where data is missing, or where something
    other than a rotor is critical.
    """

    def __init__(self, modes: Sequence[Mode]) -> None:
        self._healthy, self._weak = modes[0], modes[1:]

    def look_up(self, record: Mapping[str, Any]) -> float | None:
        if record["status_code"] == STALE:
            return None
        if "weak_rotor" not in record:
            return None if record["status_code"] == CRITICAL else self._healthy.mission_reliability
        left = record.get(f"eta{int(record['weak_rotor'])}")
        if left is None or not self._weak:
            return None
        return min(self._weak, key=lambda mode: abs(mode.effectiveness - left)).mission_reliability

    def column(self, columns: Mapping[str, Array]) -> Array:
        """The same for whole columns, with NaN for no figure."""
        codes = columns["status_code"]
        values = np.where(codes == CRITICAL, np.nan, self._healthy.mission_reliability)
        weak = columns.get("weak_rotor", np.full(len(codes), np.nan))
        for rotor in np.unique(weak[weak > 0]):
            left = columns[f"eta{int(rotor)}"][weak == rotor]
            values[weak == rotor] = np.nan
            if self._weak:
                gaps = np.abs([mode.effectiveness - left for mode in self._weak])
                chances = np.array([mode.mission_reliability for mode in self._weak])
                values[weak == rotor] = np.where(
                    np.isnan(left), np.nan, chances[gaps.argmin(axis=0)]
                )
        return np.where(codes == STALE, np.nan, values)
