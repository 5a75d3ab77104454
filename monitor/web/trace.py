"""The signals that a report plots although records lack them."""

from collections import deque
from collections.abc import Sequence

from monitor.core.check import Check
from monitor.core.clock import STALE_PERIODS
from monitor.core.findings import Assessment
from monitor.core.samples import Sample, Signal

_FRESH_SECONDS = 1.0  # a value is plotted for at least this long after it came


class Trace(Check):
    """Notes their latest values at each evaluation, until the report takes that record."""

    kind = "trace"

    def __init__(self, keys: Sequence[str]) -> None:
        self.keys = keys
        self._signals: list[Signal] = []
        self._noted: deque[tuple[float, dict[str, float]]] = deque()

    def restart(self, sample: Sample) -> None:
        self._signals = [sample.by_name[key] for key in self.keys if key in sample.by_name]

    def assess(self, assessment: Assessment) -> None:
        t = assessment.t
        fresh = {
            signal.name: signal.latest
            for signal in self._signals
            if 0.0 <= t - signal.given_at <= max(_FRESH_SECONDS, STALE_PERIODS * signal.period)
        }
        self._noted.append((t, fresh))

    def at(self, t: float) -> dict[str, float]:
        """The values for the next record, whose time is `t`."""
        while self._noted:
            noted_at, values = self._noted.popleft()
            if noted_at == t:
                return values
        return {}
