cimport cython

from models cimport libm as math
from monitor.core.plant_calls cimport PlantCalls

cdef class Ekf:
    cdef readonly double[::1] x, u, expected, expected_variance
    cdef readonly double[:, ::1] P, H
    cdef readonly Py_ssize_t size, outputs
    cdef public str plant_error

    cpdef void predict(self, double dt)
    cpdef void observe(self)
    cpdef void correct(self, double[::1] residual, double[:, ::1] R)

@cython.final
cdef class Sparse:
    cdef Py_ssize_t[::1] counts
    cdef Py_ssize_t[:, ::1] columns
    cdef double[:, ::1] values

    cdef inline void append(self, Py_ssize_t row, Py_ssize_t column, double value) noexcept
    @cython.locals(count=Py_ssize_t)
    cdef inline void gather(self, double[:, ::1] matrix) noexcept
    @cython.locals(total=double)
    cdef inline double dot(self, Py_ssize_t row, double[:, ::1] dense, Py_ssize_t dense_row) noexcept
    @cython.locals(term=Py_ssize_t, i=Py_ssize_t, a=double)
    cdef inline void add_product(self, Py_ssize_t row, double[:, ::1] dense, double[:, ::1] target, Py_ssize_t width) noexcept

cdef class LoopEkf(Ekf):
    cdef double[::1] before, inverse
    cdef double[:, ::1] F, Q, product, HP, S, noise_links
    cdef Sparse sparse_F, sparse_H, gains
    cdef PlantCalls calls
    cdef object step_plant
    cdef bint is_measured_linearly, is_noise_correlated

    @cython.locals(variance=double, noise=double, covariance=double, gain=double, change=double)
    cpdef void correct(self, double[::1] residual, double[:, ::1] R)
