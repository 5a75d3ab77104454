"""The faults that a vehicle's records have named, each with a record that is typical of it."""

from dataclasses import dataclass, field

from monitor.checks.kind import Diagnosis
from monitor.core.records import Record

_MOST_EPISODES, _MOST_RECORDS = 10, 64


@dataclass
class Episode:
    """A run of records that name a fault. Which one they name may change as evidence grows."""

    start: float
    last: Record
    has_ended: bool = False
    _spread: list[Record] = field(default_factory=list)  # evenly over the run
    _count: int = 0
    _stride: int = 1

    def add(self, record: Record) -> None:
        if self._count % self._stride == 0:
            self._spread.append(record)
        if len(self._spread) == _MOST_RECORDS:
            self._spread, self._stride = self._spread[::2], 2 * self._stride
        self.last, self._count = record, self._count + 1

    @property
    def record(self) -> Record:
        """The last; but the middle one if the fault has gone, as its size then ends near 0."""
        return self._spread[len(self._spread) // 2] if self.has_ended else self.last


class Diagnoses:
    def __init__(self, diagnosis: Diagnosis) -> None:
        self.diagnosis = diagnosis
        self.episodes: list[Episode] = []  # the first ones, and the latest
        self.count = 0

    def take(self, record: Record) -> None:
        current = self.episodes[-1] if self.episodes and not self.episodes[-1].has_ended else None
        if self.diagnosis.named in record and self.diagnosis.size in record:
            if not current:
                self.episodes[_MOST_EPISODES - 1 :] = [current := Episode(record["t"], record)]
                self.count += 1
            current.add(record)
        elif current and record["status"] not in ("idle", "stale"):  # no data withdraws nothing
            current.has_ended = True
