from monitor.checks.sensors.channel cimport Channel
from monitor.core.check cimport Check
from monitor.core.findings cimport Assessment, Finding
from monitor.core.samples cimport Sample

cdef class FrozenSensors(Check):
    cdef readonly object by_name
    cdef list[Channel] channels
