cimport cython

from models cimport libm as math
from monitor.checks.motors cimport Motors

cdef double _FIRST_SPREAD, _LEAST_SPREAD, _MODEL_ERROR, _YAW_ERROR

cdef class Balance:
    cdef Motors motors
    cdef readonly double[::1] thrusts, terms, surplus, noise, precision
    cdef double[::1] signature
    cdef readonly double seconds, loss, std, score, support, misfit

    cdef void forget(self) noexcept
    cdef void smooth(self, double[::1] thrusts, double[::1] terms, double hover, double gain) noexcept
    @cython.locals(total=double)
    cdef double delivered(self, Py_ssize_t axis, double[::1] losses) noexcept
    @cython.locals(size=double, lost=double, error=double, variance=double)
    cdef void weigh(self, double[::1] doubts, double youth, double[::1] roughness, double[::1] losses) noexcept
    @cython.locals(fitted=double, information=double, energy=double, part=double)
    cpdef void test(self, Py_ssize_t first, Py_ssize_t second) noexcept
    @cython.locals(fitted=double, information=double)
    cdef double _without(self, Py_ssize_t low, Py_ssize_t high) noexcept
    cdef void take_out(self, Py_ssize_t rotor, double loss) noexcept
