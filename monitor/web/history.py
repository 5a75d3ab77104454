"""The plotted numbers of a vehicle's records, in bounded memory."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from monitor.core.findings import STATUS_NAMES
from monitor.core.numerics import TIME_SLACK, Array
from monitor.core.records import Record
from monitor.replay.facts import BY_SEVERITY

# The decimals kept after a number's first digit, by how its key begins.
_DIGITS, _FEWER_DIGITS = 6, {"std_": 2, "eta": 3, "ppr": 4, "forecast": 4, "innovation_": 2}
_LONGEST_JUMP = 10  # times the span before it, and the fewest rows in that span


class RecentHistory:
    """The latest rows, at most one for each `spacing` seconds."""

    def __init__(self, keys: Sequence[str], rows: int = 600, spacing: float = 0.1) -> None:
        self._keys, self._spacing = keys, spacing
        self._times, self._values = np.empty(rows), np.empty((rows, len(keys)), np.float32)
        self._first = self._end = 0  # rows are numbered from the first ever
        self._last_t = -math.inf

    def add(self, record: Record) -> None:
        t = record["t"]
        if t < self._last_t:  # the clock began again
            self._first = self._end
        elif t - self._last_t + TIME_SLACK < self._spacing:
            return
        slot = self._end % len(self._times)
        self._times[slot] = self._last_t = t
        self._values[slot] = [record.get(key, math.nan) for key in self._keys]
        self._end += 1
        self._first = max(self._first, self._end - len(self._times))

    def since(self, known: int) -> dict[str, Any]:
        """The rows from number `known` on, and the numbers of all that are still kept."""
        start = known if self._first <= known <= self._end else self._first
        slots = np.arange(start, self._end) % len(self._times)
        columns = _columns(self._keys, self._times[slots], self._values[slots])
        return {"first": self._first, "start": start, "end": self._end, "columns": columns}


class WholeHistory:
    """Every record up to `rows`. Past that each row is the worst of 2, 4, 8... in a row."""

    def __init__(self, keys: Sequence[str], rows: int = 40_000) -> None:
        self._keys, self._most = keys, rows
        self._rows: list[tuple[tuple[int, float], float, bytes]] = []
        self._shift, self._last_t = 0.0, -math.inf
        self.shifts: list[tuple[float, float]] = []  # from where on the plots, and by how much
        self._in_last = 0
        self.records_per_row = 1

    def add(self, record: Record, ppr: float | None) -> float:
        """Returns its time on the plots, which run on where the vehicle's clock jumps.

        Of records with one status, the worst has the least `ppr`.
        """
        if record["t"] < self._last_t or self._would_squeeze(record["t"]):
            ended = self._last_t + self._shift
            self._shift = 10.0 * math.ceil((ended - record["t"]) / 10 + 0.1)
            self.shifts.append((ended, self._shift))
        self._last_t = record["t"]
        severity = BY_SEVERITY.index(STATUS_NAMES[record["status_code"]])
        least = 1.0 if ppr is None else ppr
        values = np.array([record.get(key, math.nan) for key in self._keys], np.float32)
        row = (severity, -least), record["t"] + self._shift, values.tobytes()
        if 0 < self._in_last < self.records_per_row:
            self._rows[-1] = max(self._rows[-1], row)
            self._in_last += 1
            return float(row[1])
        if len(self._rows) == self._most:
            self._rows = list(map(max, self._rows[::2], self._rows[1::2]))
            self.records_per_row *= 2
        self._rows.append(row)
        self._in_last = 1
        return float(row[1])

    def _would_squeeze(self, t: float) -> bool:
        """Whether a jump to `t` would leave next to no room on the plots for what came before."""
        if len(self._rows) < _LONGEST_JUMP:
            return False
        span = self._last_t + self._shift - self._rows[0][1]
        return t - self._last_t > _LONGEST_JUMP * span

    def columns(self) -> dict[str, list[float | None]]:
        values = np.frombuffer(b"".join(row[2] for row in self._rows), np.float32)
        times = np.array([row[1] for row in self._rows])
        return _columns(self._keys, times, values.reshape(len(times), len(self._keys)))


def _columns(keys: Sequence[str], times: Array, values: Any) -> dict[str, list[Any]]:
    """Columns with no value at all are left out. JSON writes NaN as null."""
    digits = [
        next((few for start, few in _FEWER_DIGITS.items() if key.startswith(start)), _DIGITS)
        for key in keys
    ]
    with np.errstate(all="ignore"):
        wide = values.astype(float).T
        scale = 10.0 ** (np.reshape(digits, (-1, 1)) - np.floor(np.log10(np.abs(wide) + 1e-15)))
        short = np.rint(wide * scale) / scale
    present = {
        key: row.tolist() for key, row in zip(keys, short, strict=True) if np.isfinite(row).any()
    }
    return {"t": times.tolist(), **present}
