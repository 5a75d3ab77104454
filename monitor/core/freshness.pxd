from models cimport libm as math
from monitor.core.check cimport Check
from monitor.core.findings cimport Assessment, Finding
from monitor.core.samples cimport Signal
from monitor.core.tracking cimport Tracking

cdef double STALE_PERIODS, TIME_SLACK

cdef class Freshness(Check):
    cdef Tracking tracking
    cdef list[Signal] needed
    cdef double stale_after

    cdef void _report(self, Assessment assessment, str text)
