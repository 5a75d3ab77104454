cimport cython

from models cimport libm as math
from monitor.checks.sensors.channel cimport Channel
from monitor.checks.threshold cimport SignalTimeout
from monitor.core.check cimport Check
from monitor.core.findings cimport Assessment
from monitor.core.numerics cimport difference
from monitor.core.samples cimport Label, Sample, Signal

cdef double ABSENT, TIMEOUT, _UPSET_TILT

cdef bint _is_frozen(Channel channel)

cdef class StreamCheck(Check):
    cdef readonly dict timeouts_by_name, channels_by_name
    cdef public str mode_before
    cdef public bint are_setpoints_frozen
    cdef list[SignalTimeout] timeouts, setpoint_timeouts
    cdef list[Channel] channels
    cdef list[Signal] angles, setpoints
    cdef list good_offsets
    cdef Channel roll_setpoint, pitch_setpoint
    cdef Label mode

    @cython.locals(is_reset=bint, is_new_mode=bint, is_withdrawn=bint)
    cpdef void screen(self, Sample sample)
    @cython.locals(is_upset=bint)
    cdef void _screen_setpoints(self, double t, bint is_reset)
