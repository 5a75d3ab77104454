cimport cython

from models cimport libm as math
from monitor.checks.sensors.channel cimport Channel
from monitor.core.blocks cimport blend
from monitor.core.numerics cimport difference, usable

cdef double _LONGEST_PERIOD, _TIME_CONSTANT, _RESIDUAL_GAIN, _RAMP_ALARM_TIME, _STEEPEST_PITCH
cdef int _CONFIRM_READINGS

@cython.final
cdef class KinematicTest:
    cdef Channel level, rate, roll, pitch, q, r
    cdef bint is_angle, may_reset
    cdef double tolerance, jump_alarm
    cdef public double integral, integration_error, interval, speed, speed_before, mean_residual, first_residual
    cdef public double jump, jumped_at
    cdef public long exceedances

    cdef void reset(self) noexcept
    cdef void integrate(self, double t, double dt) noexcept
    cdef void test(self, double t) noexcept
    cdef void _restart(self) noexcept
    cdef void _isolate(self, double t, double residual) noexcept
    cdef double _speed(self, double t) noexcept
    cdef bint _is_suspect(self, Channel other, double t) noexcept
