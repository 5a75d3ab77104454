from models cimport libm as math
from monitor.core.numerics cimport usable

cdef double _PACE_FACTOR, _PACE_STEPS, _SEASONED_STEPS

cdef class Trend:
    cdef readonly double mean, variance
    cdef readonly bint is_of_arrival

    cpdef void forget(self)
    cpdef void learn(self, double value)
    cpdef void project(self, long steps)

cdef class HoltWinters(Trend):
    cdef double alpha, beta, warmup, memory
    cdef public double seen, level, trend, mse

    cdef void correct(self, double error)

cdef class DampedTrend(HoltWinters):
    cdef double usual_errors, least_slope
    cdef public double pace

    cdef void correct(self, double error)
    cdef double _sure_slope(self)

cdef class OwnTrend(Trend):
    cdef object factory, running
