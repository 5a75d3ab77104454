cimport cython

cdef double _MOST_SERIES_NORM
cdef int _SERIES_TERMS

cdef class LinearMotion:
    cdef double[::1] x, u, x_next
    cdef double[:, ::1] F, Q, A, W, integral, power, noise_term, product
    cdef double[:, :] B
    cdef double norm
    cdef Py_ssize_t size

    cpdef void step(self, double dt)
    cdef void _sum_series(self, double dt) noexcept
    cdef void _double_interval(self) noexcept

@cython.locals(total=double)
cdef void _multiply(double[:, ::1] left, double[:, ::1] right, double[:, ::1] product) noexcept
