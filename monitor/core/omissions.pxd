from models cimport libm as math
from monitor.core.check cimport Check
from monitor.core.estimator cimport Sensor
from monitor.core.findings cimport Assessment, Finding
from monitor.core.tracking cimport Tracking

cdef long long _RECORDS_TO_WAIT

cdef class Omissions(Check):
    cdef str vehicle
    cdef list[Sensor] sensors
    cdef Tracking tracking
    cdef long long records

    cdef void _name_the_unmeasured(self)
