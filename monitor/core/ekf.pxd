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
cdef class Terms:
    cdef Py_ssize_t[::1] rows
    cdef double[::1] weights
    cdef Py_ssize_t count

    cdef void append(self, Py_ssize_t row, double weight) noexcept
    cdef void gather(self, double[:, ::1] matrix, Py_ssize_t row) noexcept
    @cython.locals(total=double)
    cdef double dot(self, double[:, ::1] matrix, Py_ssize_t row) noexcept
    @cython.locals(term=Py_ssize_t, i=Py_ssize_t, a=double)
    cdef void add_to(self, double[:, ::1] target, Py_ssize_t row, double[:, ::1] source, Py_ssize_t width) noexcept

cdef class LoopEkf(Ekf):
    cdef double[::1] before, inverse
    cdef double[:, ::1] F, Q, product, HP, S, noise_links
    cdef list[Terms] F_rows, H_rows
    cdef Terms terms
    cdef PlantCalls calls
    cdef object step_plant
    cdef bint is_measured_linearly, is_noise_correlated

    @cython.locals(variance=double, noise=double, covariance=double, gain=double, change=double, sensed=Terms)
    cpdef void correct(self, double[::1] residual, double[:, ::1] R)
    cdef void _gather_H(self)
