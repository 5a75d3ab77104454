from models cimport libm as math
from monitor.core.check cimport Check
from monitor.core.numerics cimport difference
from monitor.core.samples cimport Quantity, Sample, Signal

cdef double STALE_PERIODS

cdef class TiltFrame(Check):
    cdef double setpoint_hold
    cdef Signal yaw, yaw_sp, roll_sp, pitch_sp
    cdef Quantity roll_shift, pitch_shift
