"""Reports the outputs that the filter does without: those often discarded, or never given."""

import logging
import math

from monitor.core.check import Check
from monitor.core.estimator import Estimator
from monitor.core.findings import WARNING, Assessment, Finding
from monitor.core.tracking import Tracking

log = logging.getLogger("profust")

_RECORDS_TO_WAIT = 25  # at work, before a signal is logged as missing: 5 s at the default period


class DiscardedReadings(Check):
    kind = "sensor"

    def __init__(self, vehicle: str, estimator: Estimator, tracking: Tracking) -> None:
        self.vehicle, self.gates, self.tracking = vehicle, estimator.gates, tracking
        self.records = 0

    def assess(self, assessment: Assessment) -> None:
        if not assessment.is_working:
            return
        erratic: tuple[str, ...] = ()
        for gate in self.gates:
            if gate.erratic.is_on:
                erratic += (gate.signal.name,)
        if erratic:
            assessment.add(Finding(self.kind, WARNING, f"{', '.join(erratic)} sensor erratic"))
        self.records += 1
        if self.records == _RECORDS_TO_WAIT and not assessment.lost_signals:
            self._log_unmeasured()

    def _log_unmeasured(self) -> None:
        """One that has a setpoint makes the status stale. One with none would pass unnoticed."""
        names = []
        for variable in self.tracking.variables:
            if math.isnan(variable.estimate.value) and not variable.is_missing:
                names.append(variable.gauge.name)
        if names:
            log.warning("%s: missing so far, and so not graded: %s", self.vehicle, ", ".join(names))
