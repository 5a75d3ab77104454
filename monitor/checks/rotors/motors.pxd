cimport cython

from models cimport libm as math
from monitor.core.check cimport Check
from monitor.core.samples cimport Label, Sample, Signal

cdef double STALE_PERIODS, _USUAL_EXPO

cdef class Motors(Check):
    cdef readonly list[Signal] commands
    cdef readonly object labels
    cdef readonly Label frame
    cdef readonly double[::1] thrusts
    cdef readonly double[:, ::1] effectiveness_matrix
    cdef readonly str matrix_frame
    cdef public double ceiling, period
    cdef readonly bint is_fresh, is_new
    cdef public long count
    cdef long layout_changes, layout_count
    cdef Label published_frame, given_frame
    cdef Signal spin_min, spin_max, expo, voltage
    cdef object vehicle
    cdef str layout_frame
    cdef double[:, ::1] curve
    cdef double stale_after
    cdef readonly double full_command

    @cython.locals(oldest=double, given_at=double)
    cpdef void observe(self, Sample sample)
    @cython.locals(low=double, high=double, drive=double, expo=double)
    cdef double _thrust(self, double signal) noexcept
    @cython.locals(above=Py_ssize_t)
    cdef double _by_table(self, double signal) noexcept
    cdef void _update_layout(self)
