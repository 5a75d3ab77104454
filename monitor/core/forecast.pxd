cimport cython

from models cimport libm as math
from monitor.core.blocks cimport blend, mean_gain
from monitor.core.numerics cimport usable

cdef double _SLOPE_LIMIT, _RECENT_STEPS, _START_UP_STEPS

cdef class Trend:
    cdef readonly double mean, variance
    cdef readonly bint is_pointwise

    cpdef void reset(self)
    cpdef void update(self, double value)
    cpdef void predict(self, long steps)

cdef class HoltWinters(Trend):
    cdef double alpha, beta, warmup, memory
    cdef public double count, level, trend, mse

    cdef void correct(self, double error) noexcept

cdef class DampedTrend(HoltWinters):
    cdef double error_limit, least_slope, slope
    cdef public double recent_slope

    cdef void correct(self, double error) noexcept
    @cython.final
    cdef double _significant_slope(self) noexcept

cdef class OwnTrend(Trend):
    cdef object factory, running
