cimport cython

from models cimport libm as math
from monitor.checks.phase cimport FlightPhase
from monitor.checks.rotors.check cimport RotorCheck
from monitor.checks.rotors.motors cimport Motors
from monitor.core.blocks cimport Hysteresis, Timer, blend, exponential_gain
from monitor.core.check cimport Check, Index
from monitor.core.findings cimport Assessment, Finding
from monitor.core.forecast cimport Trend
from monitor.core.samples cimport Sample

cdef double _SINKING_SPEED, _LEAST_CHANGE, _LEAST_AUTHORITY, _FULL_THROTTLE, _FAST_TILT
cdef double _MOST_HEIGHT_LOST

cdef class ThrustCheck(Check):
    cdef public double height_lost, height_before
    cdef readonly object indices
    cdef readonly Trend trend
    cdef readonly Timer saturation
    cdef public double updated_at, margin, last_hover, authority_share
    cdef public bint has_failed, is_recorded
    cdef readonly double[::1] saturated_shares, last_effectiveness
    cdef public long busiest
    cdef Hysteresis threshold
    cdef FlightPhase flight
    cdef RotorCheck rotors
    cdef Motors motors
    cdef object airframe, faces_frame
    cdef double[:, ::1] reach
    cdef double[::1] lift
    cdef Index thrust_margin, control_margin, forecast
    cdef bint raises_alarms
    cdef double near, hold, deadline
    cdef long horizon
    cdef Finding finding

    @cython.locals(most=double, longest=Py_ssize_t, margin=double, dt=double, gain=double)
    @cython.locals(is_near=bint, is_by_choice=bint, least=double)
    cpdef void observe(self, Sample sample)
    cdef void _update_height_lost(self, bint is_near_ceiling)
    cdef bint _could_ease_off(self) noexcept
    @cython.locals(has_changed=bint, is_known=bint)
    cdef void _update_control_margin(self, bint is_working)
    @cython.locals(least=double, left=double, healthy=double, weakened=double, whole=double)
    cdef double _share_of_healthy(self, long count, double hover)
    cdef bint _find_faces(self)
