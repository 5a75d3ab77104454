from monitor.checks.sensors.channel cimport Channel
from monitor.checks.sensors.pair cimport Pair
from monitor.core.check cimport Check
from monitor.core.findings cimport Assessment, Finding
from monitor.core.samples cimport Sample
from monitor.core.tracking cimport Tracking

cdef class SensorCheck(Check):
    cdef readonly object signals, by_name, by_level
    cdef Tracking tracking
    cdef list[Channel] channels
    cdef list[Pair] pairs

    cdef void _report(self, Assessment assessment)
