cimport cython

from models cimport libm as math
from monitor.core.blocks cimport blend

cdef double _GAP_PERIODS, _PERIOD_GAIN, _PERIOD_LIMIT, _UNIX_TIME
cdef int _RESET_SAMPLES

@cython.final
cdef class Clock:
    cdef public double t, dt, sample_period, old_t
    cdef public long long intervals, old_samples
    cdef double max_gap

    cdef object advance(self, double t)
    cdef object _step_forward(self, double dt, double longest)

cpdef double next_period(double period, double interval) noexcept
