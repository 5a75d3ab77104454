cimport cython

from models cimport libm as math

cdef double _REACH, _CELLS_PER_SIGMA
cdef double[:, ::1] _CUBICS

cdef class Band:
    cdef readonly double limit_low, good_low, good_high, limit_high, centre
    cdef readonly double[::1] lower, upper, rise

cdef class Tails:
    cdef readonly Band band
    cdef readonly double[::1] beyond
    cdef public Py_ssize_t reached
    cdef double mean, std

    cpdef void place(self, double mean, double std)
    @cython.locals(k=Py_ssize_t)
    cpdef void fill(self, double mean, double std)
    @cython.locals(cell=Py_ssize_t)
    cdef Py_ssize_t _add_side(self, double[::1] edges, double mean, double scale) noexcept

cpdef double reliability(Tails start, Tails end) noexcept
