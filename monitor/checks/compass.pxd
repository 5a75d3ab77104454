cimport cython

from models cimport libm as math
from monitor.checks.threshold cimport Condition, ThresholdCheck
from monitor.core.blocks cimport RunningMean, blend, mean_gain
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Sample, Signal

cdef double _MEMORY, _CORRELATION_TIME, _LEAST_READINGS, _CONFIDENCE
cdef double _LEAST_R_SQUARED, _LEAST_CURRENT_VARIANCE

@cython.final
cdef class InterferenceFit:
    cdef readonly RunningMean field, current, squared_change
    cdef public double covariance, updated_at, earlier_current, earlier_weight

    @cython.locals(is_explained=bint)
    cpdef double update(self, double t, double field, double current) noexcept
    @cython.locals(changes=RunningMean)
    cdef double _count_readings(self, double current) noexcept

cdef class CompassCheck(ThresholdCheck):
    cdef Signal ratio, field, current, resets, unfused
    cdef Condition rejected, disturbed, jumping
    cdef readonly InterferenceFit fit
    cdef public double reset_count, recent_resets

    @cython.locals(is_new=bint)
    cpdef void read(self, Sample sample)
