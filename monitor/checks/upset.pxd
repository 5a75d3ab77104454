from models cimport libm as math
from monitor.checks.phase cimport Flight
from monitor.core.check cimport Check
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Sample, Signal

cdef double _STOPPING_SECONDS, _TILT_LIMIT, _OVERSHOOT, _INVERTED_SECONDS

cdef class Upset(Check):
    cdef Flight flight
    cdef Signal roll_aim, pitch_aim
    cdef public double inverted_for
