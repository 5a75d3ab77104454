from models cimport libm as math
from monitor.checks.phase cimport FlightPhase
from monitor.core.blocks cimport Timer
from monitor.core.check cimport Check
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Sample, Signal

cdef double _STOPPING_TIME, _TILT_LIMIT, _OVERSHOOT, _NEARLY_LEVEL, _SETPOINT_AGE, _INVERTED_TIME

cdef class UpsetCheck(Check):
    cdef FlightPhase flight
    cdef Signal roll_setpoint, pitch_setpoint
    cdef readonly Timer inverted
