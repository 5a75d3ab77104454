cimport cython

from models cimport libm as math
from monitor.checks.motors cimport Motors
from monitor.checks.phase cimport Flight
from monitor.core.check cimport Check, Index
from monitor.core.findings cimport Assessment, Finding
from monitor.core.samples cimport Sample, Signal

cdef double _REST_SECONDS, _LONGEST_SILENCE, _STEADY_CLIMB, _STEADY_UPRIGHT, _LEAST_LIFT
cdef double _LEAST_HOVER, _LEAST_VIBRATION
cdef object IDLE, OK

cdef class FlightSummary(Check):
    cdef Sample sample
    cdef Flight flight
    cdef Motors motors
    cdef object fixed_frame
    cdef Index vibration_level, battery_resistance, weak_rotor
    cdef Signal current
    cdef list[Signal] summed
    cdef readonly list finished
    cdef readonly double[::1] thrusts
    cdef public dict findings
    cdef public bint is_open, has_flown
    cdef public long count
    cdef public double start, end, assessed_at, checksum, lift, steady_for
    cdef public double log_vibration, shaken_for, resistance, charge

    cdef void _begin(self, double t)
    cdef void _forget_thrusts(self, long count) noexcept
    @cython.locals(away=double, signal=Signal)
    cpdef void observe(self, Sample sample)
    @cython.locals(dt=double, level=double)
    cpdef void assess(self, Assessment assessment)
    @cython.locals(total=double, lift=double)
    cdef bint _weigh(self, Motors motors, double dt) noexcept
    @cython.locals(finding=Finding, noted=list)
    cdef void _note(self, list findings, double dt)
    cdef void _close(self, bint has_landed)
