cimport cython

from models cimport libm as math

cdef double _OUTLIER, _CONFIRMED_OUTLIER, _MOST_PROBABILITY
cdef Py_ssize_t _WINDOW

@cython.final
cdef class InnovationTest:
    cdef readonly double[:, ::1] means, squares
    cdef readonly double[::1] sums
    cdef readonly Py_ssize_t[::1] slots, outliers
    cdef public double peak, probability
    cdef double[::1] decays
    cdef double[:, ::1] weights
    cdef Py_ssize_t size, confirm, scales
    cdef double thresholds_for, per_mean, per_all_means, per_sum, per_all_sums, mean_cap

    cpdef void reset(self) noexcept
    @cython.locals(probability=double)
    cpdef void set_rate(self, double per_hour, double period)
    @cython.locals(largest=double, factor=double, is_confirmed=bint)
    cpdef void update(self, double[::1] innovations)
    @cython.locals(mean=double)
    cdef void _add(self, Py_ssize_t signal, double innovation) noexcept
    @cython.locals(highest=double, total=double, square=double)
    cdef void _test(self) noexcept
    @cython.locals(ratio=double)
    cpdef double take_ratio(self) noexcept
    @cython.locals(highest=double)
    cpdef double ratio_of(self, Py_ssize_t signal) noexcept
