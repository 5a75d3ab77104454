cimport cython

from models cimport libm as math
from monitor.checks.faults.hypothesis cimport Hypothesis

cdef double _SIGNIFICANT, _RELEASE_SHARE, _REVERSAL_SHARE

@cython.final
cdef class Candidate:
    cdef readonly object fault
    cdef readonly Hypothesis filter
    cdef double least
    cdef public bint is_named, was_excluded
    cdef public double cost, peak, low, high, direction

    cdef void reset(self) noexcept
    cdef void forget_course(self) noexcept
    @cython.locals(lower=double, upper=double, margin=double, direction=double, has_turned=bint)
    cdef bint follow(self) noexcept
    cdef bint is_sizeable(self) noexcept
    cdef bint is_negligible(self) noexcept
    @cython.locals(furthest=double)
    cdef bint has_gone(self) noexcept
