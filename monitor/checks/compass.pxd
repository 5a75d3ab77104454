cimport cython

from models cimport libm as math
from monitor.checks.watch cimport Concern, Scale, Watch
from monitor.core.samples cimport Sample, Signal

cdef double _MEMORY_SECONDS, _EXPLAINED, _LEAST_CURRENT_SPREAD

cdef class CompassCheck(Watch):
    cdef Signal ratio, field, current, resets
    cdef Concern rejected, disturbed, jumping
    cdef Scale ratio_scale, reset_scale, field_scale
    cdef public double fitted_at, fitted_for, mean_field, mean_current, covariance
    cdef public double field_variance, current_variance, count, recent

    cdef void forget(self)
    @cython.locals(is_new=bint)
    cdef void feel(self, Sample sample)
    cdef double _interference(self, double t)
