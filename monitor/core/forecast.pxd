from models cimport libm as math
from monitor.core.numerics cimport usable

cdef class Trend:
    cdef readonly double mean, variance

    cpdef void forget(self)
    cpdef void learn(self, double value)
    cpdef void project(self, long steps)

cdef class HoltWinters(Trend):
    cdef double alpha, beta, warmup, memory
    cdef public double seen, level, trend, mse

cdef class OwnTrend(Trend):
    cdef object factory, running
