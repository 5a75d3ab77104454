cimport cython

from models cimport libm as math

cdef double _CUTOFF, _CELLS_PER_SIGMA, _LAST_CELL
cdef double[::1] _UNUSED

@cython.final
cdef class NormalCdf:
    cdef double[::1] table

    @cython.locals(cell=Py_ssize_t, i=Py_ssize_t, position=double)
    cdef inline double at(self, double cells) noexcept

cdef NormalCdf _NORMAL_CDF

@cython.final
cdef class Side:
    cdef readonly double[::1] boundaries
    cdef Py_ssize_t count
    cdef double nearest, furthest, density

    @cython.locals(crossed=Py_ssize_t, guess=double)
    cdef inline Py_ssize_t count_crossed(self, double value) noexcept

cdef class Band:
    cdef readonly double limit_low, good_low, good_high, limit_high, centre
    cdef readonly Side below, above
    cdef readonly double[::1] increments, memberships

cdef class Tails:
    cdef readonly Band band
    cdef public double[::1] probabilities
    cdef public Py_ssize_t first, stop
    cdef public double failure
    cdef double mean, std

    cpdef void set_distribution(self, double mean, double std) noexcept
    @cython.locals(failure=double, offset=double)
    cpdef void evaluate(self, double mean, double std) noexcept

@cython.locals(worsening=double)
cpdef double reliability(Tails start, Tails end) noexcept
