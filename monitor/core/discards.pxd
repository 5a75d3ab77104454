from models cimport libm as math
from monitor.core.check cimport Check
from monitor.core.estimator cimport InnovationGate
from monitor.core.findings cimport Assessment, Finding
from monitor.core.tracking cimport Tracking

cdef long long _RECORDS_TO_WAIT

cdef class DiscardedReadings(Check):
    cdef str vehicle
    cdef list[InnovationGate] gates
    cdef Tracking tracking
    cdef long long records

    cdef void _log_unmeasured(self)
