cimport cython

cdef double MEMORY

@cython.final
cdef class RecursiveLeastSquares:
    cdef Py_ssize_t size
    cdef readonly double[::1] parameters
    cdef readonly double[:, ::1] covariance
    cdef double[::1] cross_covariance
    cdef Py_ssize_t[::1] positions
    cdef double[:, ::1] prior

    cdef void reset(self) noexcept
    @cython.locals(total=double)
    cpdef double predict(self, double[::1] regressors) noexcept
    @cython.locals(total=double, row=double)
    cpdef double prediction_variance(self, double[::1] regressors) noexcept
    cpdef void update(self, double[::1] regressors, double value, double variance, double dt) noexcept
