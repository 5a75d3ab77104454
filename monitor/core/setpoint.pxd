cimport cython

from models cimport libm as math
from monitor.core.blocks cimport blend, low_pass_gain
from monitor.core.numerics cimport difference
from monitor.core.samples cimport Quantity, Signal

cdef double ABSENT, _HOLD_PERIODS, _MANOEUVRE_TIME, _CAPTURE_TIME, _ACTIVITY_MEMORY

cdef double _nearer_zero(double one, double other) noexcept

@cython.final
cdef class SampledOffset:
    cdef public double last, last_at, paired, paired_at, result, previous, period, change, activity
    cdef bint is_angle

    cdef void reset(self) noexcept
    cdef void add_change(self, double change, double dt) noexcept
    @cython.locals(certain=double, share=double)
    cdef double update(self, double offset, double read_at, double setpoint_at) noexcept

@cython.final
cdef class Setpoint:
    cdef readonly Signal signal
    cdef readonly SampledOffset sampled
    cdef Quantity shift
    cdef bint is_angle
    cdef double hold, fixed, follow_rate
    cdef public double streamed, streamed_at, reference, capture_left

    cpdef void receive(self, double t) noexcept
    cdef double value(self, double t) noexcept
    cpdef double offset(self, double estimate, double read_at, double t, double dt) noexcept
    @cython.locals(is_overshooting=bint)
    cdef double _allow(self, double offset, double setpoint, double dt) noexcept
