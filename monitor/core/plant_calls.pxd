cimport cython

from monitor.core.numerics cimport difference

cdef double DIFFERENCE_STEP

cdef class PlantCalls:
    cdef object plant, step_jacobian, measure_jacobian, x_passed, u_passed
    cdef double[::1] x, u, x_next, x_view, u_view, above, below
    cdef double[:, ::1] F, Q
    cdef unsigned char[::1] state_angles, output_angles

    @cython.locals(size=Py_ssize_t)
    cpdef void step(self, dt)
    cdef void measure(self, double[::1] x, double[::1] y, double[:, ::1] H)
    cdef void _set_arguments(self, double[::1] x) noexcept
    cdef void _call(self, dt, double[::1] result, Py_ssize_t size)
    cdef void _differentiate(self, double[::1] x, dt, double[:, ::1] jacobian)

cdef bint _copy_numbers(values, double[::1] target, Py_ssize_t size)
cdef void _copy_matrix(double[:, ::1] source, double[:, ::1] target)
