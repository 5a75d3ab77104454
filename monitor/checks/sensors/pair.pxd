from models cimport libm as math
from monitor.checks.sensors.channel cimport Channel
from monitor.core.numerics cimport difference, usable

cdef double _SLOWEST_INTERVAL, _REFERENCE_SECONDS, _DRIFT_ALARM_SECONDS
cdef int _CONFIRM

cdef class Pair:
    cdef Channel level, rate, roll, pitch, q, r
    cdef bint is_angle, may_reset
    cdef double tolerance, jump_alarm
    cdef public double reference, slack, speed, speed_before, drift, first_miss, jump, jumped_at
    cdef public long strikes

    cdef void forget(self) noexcept
    cdef void integrate(self, double t, double dt) noexcept
    cdef void compare(self, double t) noexcept
    cdef void _start_anew(self) noexcept
    cdef void _blame(self, double t, double miss) noexcept
    cdef double _speed(self, double t) noexcept
    cdef bint _is_doubtful(self, Channel other, double t) noexcept
