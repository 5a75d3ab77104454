cimport cython

from models cimport libm as math
from monitor.checks.motors cimport Motors
from monitor.checks.rotors.balance cimport Balance

cdef double _MEAN_SECONDS, _FIRST_SECONDS, _FROM_EVEN, _FROM_BASELINE, _FROM_OPENING
cdef double _OPENING_SECONDS, _ALIGNED, _LEAST_YAW, _MOST_YAW

cdef class Trim:
    cdef Motors motors
    cdef double[::1] baseline, healthy
    cdef readonly double[::1] mean, opening
    cdef public double seen_for
    cdef double share
    cdef Py_ssize_t rotor

    cdef void forget(self) noexcept
    @cython.locals(lift=double)
    cdef void follow(self, double dt, Balance balance, double[::1] losses) noexcept
    @cython.locals(torque=double, total=double)
    cdef bint find_weak_rotor(self) noexcept
    @cython.locals(most=double, is_alike=bint)
    cdef bint _departs(self, double least_share) noexcept
