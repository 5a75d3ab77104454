cimport cython

from models cimport libm as math
from monitor.checks.faults.faulty_plant cimport FaultyPlant
from monitor.checks.faults.history cimport History
from monitor.checks.faults.onsets cimport Onsets
from monitor.core.estimator cimport floored_noise, substeps
from monitor.core.numerics cimport difference, usable, wrap

cdef double _STATE_INFLATION, _READING_INFLATION, _OUTLIER_COST

@cython.final
cdef class Hypothesis:
    cdef readonly object fault
    cdef History history
    cdef readonly FaultyPlant plant
    cdef readonly Onsets onsets
    cdef double noise_margin, max_step, nis, log_variance, count
    cdef public double cost
    cdef bint is_relative, is_noise_correlated
    cdef readonly double[::1] x, innovations, signature
    cdef readonly unsigned char[::1] was_left_out
    cdef double[::1] HP, K
    cdef readonly double[:, ::1] P
    cdef double[:, ::1] FP, R, noise, readings

    cpdef double change(self) noexcept
    cpdef double std(self) noexcept
    cdef double bound(self, double deviations) noexcept
    cpdef void start(self, Py_ssize_t at)
    @cython.locals(steps=long, move=double)
    cpdef void take(self, Py_ssize_t at)
    @cython.locals(total=double)
    cdef void _forget_state(self, Py_ssize_t at) noexcept
    @cython.locals(total=double)
    cdef void _predict(self, Py_ssize_t at, double dt)
    @cython.locals(has_any=bint)
    cdef void _update(self, Py_ssize_t at)
    @cython.locals(innovation=double, is_lone=bint)
    cdef void _read(self, Py_ssize_t output, Py_ssize_t at) noexcept
    cdef void _decorrelate(self)
    @cython.locals(variance=double, total=double)
    cdef double _project(self, Py_ssize_t output) noexcept
    @cython.locals(variance=double, noise=double)
    cdef void _update_with(self, Py_ssize_t output, double change)
    cdef bint _has_diverged(self) noexcept
