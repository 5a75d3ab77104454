cimport cython

from models cimport libm as math
from monitor.checks.phase cimport FlightPhase
from monitor.checks.rotors.motors cimport Motors
from monitor.checks.threshold cimport Condition, ThresholdCheck
from monitor.core.blocks cimport LowPass, blend, mean_gain
from monitor.core.check cimport Index
from monitor.core.findings cimport Assessment
from monitor.core.numerics cimport difference
from monitor.core.samples cimport Sample, Signal

cdef double _LEAST_DURATION, _REGULARITY, _AVERAGED_HALF_CYCLES, _LONGEST_HALF_CYCLE
cdef double _STILL_SETPOINT, _SETPOINT_AGE, _FOLLOWING_ERROR, _ROCKING_HALF_CYCLE
cdef double _WIDE_SWEEP, _ALIASED_SWEEP, _TORQUE_PER_RATE, _LEAST_THRUST
cdef long _LEAST_HALF_CYCLES

@cython.final
cdef class CycleDetector:
    cdef Signal angle, setpoint
    cdef double deadband
    cdef readonly LowPass mean
    cdef public double side, peak, updated_at, crossed_at, half_period, amplitude, duration, sweep
    cdef public double low_angle, high_angle, low_setpoint, high_setpoint, low_error, high_error
    cdef public long half_cycles

    @cython.locals(dt=double)
    cdef void update(self, double t, double value) noexcept
    cdef double sustained_amplitude(self) noexcept
    cdef double frequency(self) noexcept
    cdef void _reset_ranges(self) noexcept
    cdef void _widen_ranges(self, double t) noexcept
    cdef void _end_half_cycle(self, double t) noexcept
    cdef bint _is_uncommanded(self, double half) noexcept

cdef class OscillationCheck(ThresholdCheck):
    cdef FlightPhase flight
    cdef Motors motors
    cdef object levels
    cdef list[Signal] rates
    cdef readonly list[CycleDetector] detectors
    cdef Condition oscillating
    cdef Index frequency
    cdef public str description

    @cython.locals(torque=double, total=double)
    cpdef void read(self, Sample sample)
    @cython.locals(largest=double, severity=double, is_fresh=bint, is_free=bint)
    cpdef void evaluate(self, Assessment assessment)
