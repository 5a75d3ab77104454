"""The check that tells of what the filter goes without: readings set aside, or never given."""

import logging
import math

from monitor.core.check import Check
from monitor.core.estimator import Estimator
from monitor.core.findings import WARNING, Assessment, Finding
from monitor.core.tracking import Tracking

log = logging.getLogger("profust")

# Records at work, which is 5 s at the default period, before a signal is taken not to be coming.
_RECORDS_TO_WAIT = 25


class Omissions(Check):
    kind = "sensor"

    def __init__(self, vehicle: str, estimator: Estimator, tracking: Tracking) -> None:
        self.vehicle, self.sensors, self.tracking = vehicle, estimator.sensors, tracking
        self.records = 0

    def assess(self, assessment: Assessment) -> None:
        if not assessment.is_working:
            return
        erratic: tuple[str, ...] = ()
        for sensor in self.sensors:
            if sensor.is_erratic:
                erratic += (sensor.signal.name,)
        if erratic:
            assessment.add(Finding(self.kind, WARNING, f"{', '.join(erratic)} sensor erratic"))
        self.records += 1
        if self.records == _RECORDS_TO_WAIT and not assessment.lost_signals:
            self._name_the_unmeasured()

    def _name_the_unmeasured(self) -> None:
        """One that has a setpoint makes the status stale. One with none would pass unnoticed."""
        names = []
        for variable in self.tracking.variables:
            if math.isnan(variable.estimate.value) and not variable.is_unheard:
                names.append(variable.gauge.name)
        if names:
            log.warning("%s: missing so far, and so not graded: %s", self.vehicle, ", ".join(names))
