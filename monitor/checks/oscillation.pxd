cimport cython

from models cimport libm as math
from monitor.checks.watch cimport Concern, Scale, Watch
from monitor.core.check cimport Index
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Sample, Signal
from monitor.checks.motors cimport Motors
from monitor.checks.phase cimport Flight
from monitor.core.numerics cimport difference

cdef double _MEAN_SECONDS, _SUSTAINED_SECONDS, _REGULAR, _SLOWEST_SWING, _QUICKEST_PILOT
cdef double _TORQUE_PER_RATE, _MISSED, _ROCKING_SECONDS, _WIDE_SWEEP
cdef long _SWINGS

cdef class Cycle:
    cdef str axis
    cdef Signal angle, aim
    cdef double least
    cdef public double mean, side, peak, heard_at, crossed_at, half_period, amplitude, lasted, sweep
    cdef public double low_angle, high_angle, low_aim, high_aim, low_miss, high_miss
    cdef public long swings

    cdef void _open(self) noexcept
    @cython.locals(dt=double)
    cdef void take(self, double t, double value) noexcept
    cdef void _follow_the_angle(self, double t) noexcept
    @cython.locals(is_unasked=bint)
    cdef void _cross(self, double t) noexcept
    cdef double sustained(self) noexcept
    cdef double frequency(self) noexcept

cdef class OscillationCheck(Watch):
    cdef Flight flight
    cdef Motors motors
    cdef Scale scale
    cdef list[Signal] rates
    cdef readonly list[Cycle] cycles
    cdef Concern swinging
    cdef Index frequency
    cdef public str told

    @cython.locals(torque=double, total=double)
    cdef void feel(self, Sample sample)
    @cython.locals(largest=double, is_heard=bint, counts=bint)
    cpdef void assess(self, Assessment assessment)
