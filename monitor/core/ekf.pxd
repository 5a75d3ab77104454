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

cdef class LoopEkf(Ekf):
    cdef double[::1] before
    cdef double[:, ::1] F, Q, product, HP, S
    cdef PlantCalls calls
    cdef object step_plant
    cdef bint is_measured_linearly

    @cython.locals(expected=double, variance=double)
    cpdef void observe(self)

cdef void _multiply_sparse(double[:, ::1] sparse, double[:, ::1] dense, double[:, ::1] product) noexcept
