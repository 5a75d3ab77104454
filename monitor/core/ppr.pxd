cimport cython

from models cimport libm as math

cdef double _REACH, _CELLS_PER_SIGMA
cdef double[:, ::1] _CUBICS
cdef double[::1] _UNUSED

cdef class Band:
    cdef readonly double limit_low, good_low, good_high, limit_high, centre
    cdef readonly double[::1] lower, upper, rise, risen

cdef class Tails:
    cdef readonly Band band
    cdef public double[::1] beyond
    cdef public Py_ssize_t passed, reached
    cdef double mean, std, failure

    cpdef void place(self, double mean, double std) noexcept
    cpdef void fill(self, double mean, double std) noexcept
    @cython.locals(total=double)
    cdef inline double failure_from(self, Py_ssize_t first) noexcept

@cython.locals(worsened=double)
cpdef double reliability(Tails start, Tails end) noexcept
@cython.locals(low=Py_ssize_t, high=Py_ssize_t, middle=Py_ssize_t)
cdef Py_ssize_t _count_reached(double[::1] edges, double value, double outwards) noexcept
@cython.locals(cell=Py_ssize_t)
cdef double _normal_cdf(double z) noexcept
