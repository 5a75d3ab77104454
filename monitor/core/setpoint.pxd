cimport cython

from models cimport libm as math
from monitor.core.numerics cimport difference
from monitor.core.samples cimport Signal

cdef double ABSENT, _HOLD_PERIODS

@cython.final
cdef class Setpoint:
    cdef Signal signal
    cdef bint is_angle
    cdef double hold, fixed, follow_rate
    cdef public double streamed, streamed_at, reference

    cpdef void receive(self, double t) noexcept
    cpdef double offset(self, double estimate, double t, double dt) noexcept
