cimport cython

cdef double _TRIM_SECONDS, _WEIGHT_SECONDS

cdef class Fit:
    cdef Py_ssize_t size
    cdef readonly double[::1] weights
    cdef readonly double[:, ::1] covariance
    cdef double[::1] gain
    cdef Py_ssize_t[::1] places
    cdef double[:, ::1] prior

    cpdef void forget(self) noexcept
    @cython.locals(total=double)
    cpdef double predict(self, double[::1] terms) noexcept
    @cython.locals(total=double, row=double)
    cpdef double doubt(self, double[::1] terms) noexcept
    cpdef void learn(self, double[::1] terms, double value, double variance, double dt) noexcept
