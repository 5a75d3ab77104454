cimport cython

from monitor.core.gauge cimport Gauge

cdef double TIME_SLACK

cdef class Window:
    cdef readonly double period, length
    cdef list[Gauge] gauges
    cdef public double origin
    cdef public long long evaluated, kept

    cdef void restart(self, double t)
    @cython.locals(number=cython.longlong)
    cdef bint is_due(self, double t)
    @cython.locals(last=cython.longlong, number=cython.longlong)
    cdef void keep(self, double t)
