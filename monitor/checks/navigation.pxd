cimport cython

from models cimport libm as math
from monitor.checks.threshold cimport Condition, SignalTimeout, ThresholdCheck
from monitor.core.check cimport Index
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Label, Sample, Signal
from monitor.core.setpoint cimport Setpoint

cdef double STALE_PERIODS, _FIX_3D, _POSITION_AGE

cdef class NavigationCheck(ThresholdCheck):
    cdef Signal fix, glitch, x, y, gps_unused, unfused, track_error
    cdef Label mode
    cdef SignalTimeout position_timeout, setpoint_timeout
    cdef public object mode_before
    cdef readonly Setpoint north, east
    cdef list ratios
    cdef Condition height_rejected, no_fix, glitching, fly_away, off_track, frozen
    cdef Index published_x, published_y
    cdef public bint had_fix
    cdef public double position_at, last_x, last_y, last_distance

    @cython.locals(ratio=Signal, rejected=Condition, has_fix=bint, is_needed=bint)
    cpdef void read(self, Sample sample)
    @cython.locals(rejected=Condition, timeout=SignalTimeout, is_withdrawn=bint)
    cdef void _excuse_silences(self, Assessment assessment)
    @cython.locals(dt=double, is_repeat=bint)
    cdef void _compare_with_setpoint(self, double t, bint is_working) noexcept
