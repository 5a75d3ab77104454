cimport cython

from models cimport libm as math
from monitor.checks.model.innovations cimport Innovations
from monitor.core.numerics cimport difference
from monitor.core.samples cimport Sample, Signal

cdef double _LONGEST_STEP, _OUTLIER

@cython.final
cdef class Resampler:
    cdef list[Signal] outputs, inputs
    cdef double period
    cdef public double stepped_at
    cdef public long long steps

    cpdef void restart(self) noexcept
    @cython.locals(slowest=double, elapsed=double)
    cpdef bint is_due(self, double t) noexcept

cdef class LearntInnovations(Innovations):
    cdef readonly Resampler resampler
    cdef readonly double[::1] history, previous
    cdef list[Signal] columns
    cdef unsigned char[::1] is_angle
    cdef double[::1] centres, intercept, errors
    cdef double[:, ::1] coefficients, whitening
    cdef Py_ssize_t steps_needed
    cdef public Py_ssize_t suspect
    cdef public double suspect_error
    cdef public bint had_outlier

    @cython.locals(size=Py_ssize_t, total=double)
    cdef double _find_innovations(self) noexcept
    @cython.locals(worst=Py_ssize_t, has_outlier=bint)
    cdef void _find_suspect(self) noexcept
    cdef void _shift_last_reading(self, double change) noexcept
    @cython.locals(width=Py_ssize_t, value=double, origin=double)
    cdef void _remember(self) noexcept

@cython.locals(total=double)
cdef double _dot(double[:, ::1] matrix, Py_ssize_t row, double[::1] vector, Py_ssize_t start) noexcept
