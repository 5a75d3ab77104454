cimport cython

from models cimport libm as math
from monitor.core.plant_calls cimport PlantCalls

cdef class Ekf:
    cdef readonly double[::1] x, u, predicted_output, predicted_variance
    cdef readonly double[::1] sequential_innovation, sequential_variance
    cdef readonly double[:, ::1] P, H
    cdef readonly Py_ssize_t size, outputs
    cdef public str plant_error

    cpdef void predict(self, double dt)
    cpdef void predict_outputs(self)
    cpdef void update(self, double[::1] innovation, double[:, ::1] R)

cdef bint _is_unrolled(Py_ssize_t size) noexcept

@cython.final
cdef class SparseMatrix:
    cdef double[:, ::1] values
    cdef Py_ssize_t[::1] counts
    cdef Py_ssize_t[:, ::1] columns

    @cython.locals(count=Py_ssize_t)
    cdef void find_nonzeros(self) noexcept
    @cython.locals(sums=double[16])
    cdef inline void multiply_add(self, Py_ssize_t row, double[:, ::1] B, double[:, ::1] C, double[:, ::1] result, Py_ssize_t size) noexcept

cdef class LoopEkf(Ekf):
    cdef double[::1] x_before, correction
    cdef double[:, ::1] F, Q, FP, PFt, HP, zeros, decorrelated_R
    cdef SparseMatrix sparse_F, sparse_H, decorrelated_H
    cdef PlantCalls calls
    cdef object step_plant
    cdef bint has_fixed_sparsity, is_measured_linearly, is_noise_correlated

    @cython.locals(mean=double, variance=double)
    cpdef void predict_outputs(self)
    @cython.final
    cdef void _decorrelate(self, double[::1] innovation, double[:, ::1] R)
    @cython.final
    cdef inline void _propagate(self, Py_ssize_t size) noexcept
    @cython.final
    @cython.locals(remaining=double, S=double)
    cdef inline void _update_in_turn(self, double[::1] innovation, SparseMatrix H, double[:, ::1] R, Py_ssize_t size) noexcept
    @cython.final
    @cython.locals(K=double[16], row=double[16])
    cdef inline void _scalar_update(self, Py_ssize_t output, double innovation, double inverse_S, Py_ssize_t size) noexcept
