cimport cython

from models cimport libm as math
from monitor.core.check cimport Check
from monitor.core.samples cimport Label, Sample, Signal

cdef double STALE_INTERVALS, _USUAL_EXPO

cdef class Motors(Check):
    cdef readonly list[Signal] commands
    cdef readonly object labels
    cdef readonly Label frame
    cdef readonly double[::1] thrusts
    cdef readonly double[:, ::1] mixer
    cdef readonly str mixed_frame
    cdef public double ceiling, pace
    cdef readonly bint is_fresh, is_new
    cdef public long count
    cdef long layouts, laid_out_count
    cdef Label known_frame, said_frame
    cdef Signal spin_min, spin_max, expo, voltage
    cdef object vehicle, layout_of
    cdef str laid_out
    cdef double[:, ::1] curve
    cdef double stale_after, full_command

    @cython.locals(oldest=double, given_at=double)
    cpdef void observe(self, Sample sample)
    @cython.locals(low=double, high=double, drive=double, expo=double)
    cdef double _thrust(self, double signal) noexcept
    @cython.locals(above=Py_ssize_t)
    cdef double _by_table(self, double signal) noexcept
    cdef void _lay_out(self)
