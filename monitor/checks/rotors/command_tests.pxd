cimport cython

from models cimport libm as math
from monitor.core.samples cimport Signal

cdef double _RESOLUTION, _LOWEST_CEILING, _FELT_RATE, FROZEN_TIME, _REST_FACTOR
cdef long _FLAT_READINGS

@cython.final
cdef class FlatTopTest:
    cdef public double ceiling, peak, highest, lowest
    cdef public long readings

    cdef void update(self, double highest, double lowest) noexcept

@cython.final
cdef class ResponseTest:
    cdef list[Signal] rates
    cdef readonly double[::1] rates_at_change
    cdef public double rest, longest_rest
    cdef public bint has_turned

    cdef bint is_unresponsive(self) noexcept
    @cython.locals(is_resting=bint)
    cdef void update(self, double dt, bint is_free, bint has_changed) noexcept
