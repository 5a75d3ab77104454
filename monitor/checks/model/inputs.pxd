from models cimport libm as math
from monitor.core.check cimport Check
from monitor.core.ekf cimport Ekf
from monitor.core.samples cimport Flag, Sample, Signal

cdef Py_ssize_t _STREAM_READINGS
cdef double _STALE_PERIODS, _LOST_SAMPLE

cdef class InputStreams(Check):
    cdef readonly Py_ssize_t[::1] readings
    cdef readonly unsigned char[::1] is_silent
    cdef list[Signal] inputs
    cdef Ekf ekf
    cdef Flag any_missing, change_lost

    cdef bint _is_missing(self, Py_ssize_t number) noexcept
