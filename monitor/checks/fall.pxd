from models cimport libm as math
from monitor.checks.phase cimport FlightPhase
from monitor.core.blocks cimport Timer
from monitor.core.check cimport Check
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Flag, Sample, Signal

cdef double _STOPPING_TIME, _TILT_LIMIT, _OVERSHOOT, LEVEL, TIMEOUT, _INVERTED_TIME
cdef double _MOST_COMMANDED, MANOEUVRE_TIME

cdef class UpsetCheck(Check):
    cdef FlightPhase flight
    cdef Signal roll_setpoint, pitch_setpoint, roll, p
    cdef Flag is_blind
    cdef public double commanded
    cdef readonly Timer inverted

    cdef bint _is_tilted(self)
    cdef bint _is_turning_over(self, double setpoint_age)
