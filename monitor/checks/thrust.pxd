cimport cython

from models cimport libm as math
from monitor.checks.motors cimport Motors
from monitor.checks.phase cimport Flight
from monitor.checks.rotors.check cimport RotorCheck
from monitor.core.check cimport Check, Index
from monitor.core.findings cimport Assessment, Finding
from monitor.core.forecast cimport Trend
from monitor.core.samples cimport Sample

cdef double _NOTICEABLE, _RELIEF, _HELD, _ROUNDING

cdef class ThrustCheck(Check):
    cdef readonly object indices
    cdef readonly Trend trend
    cdef public double pinned_for, heard_at, margin, weighed_hover, share
    cdef public bint has_failed, is_recorded
    cdef readonly double[::1] pinned, weighed
    cdef public long busiest
    cdef Flight flight
    cdef RotorCheck rotors
    cdef Motors motors
    cdef object authority_of, faced_frame
    cdef double[:, ::1] reach
    cdef double[::1] lift
    cdef Index thrust_margin, control_margin, forecast
    cdef bint raises_alarms
    cdef double near, hold, deadline
    cdef long horizon
    cdef Finding finding

    @cython.locals(busiest=Py_ssize_t, longest=Py_ssize_t, margin=double, dt=double, gain=double)
    cpdef void observe(self, Sample sample)
    @cython.locals(has_moved=bint, is_known=bint)
    cdef void _weigh_authority(self, bint is_working)
    @cython.locals(least=double, left=double, healthy=double, weakened=double, whole=double)
    cdef double _share_of_healthy(self, long count, double hover)
