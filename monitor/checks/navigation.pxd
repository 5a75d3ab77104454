cimport cython

from models cimport libm as math
from monitor.checks.threshold cimport Condition, ThresholdCheck
from monitor.core.check cimport Index
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Sample, Signal
from monitor.core.setpoint cimport Setpoint

cdef double STALE_PERIODS, _FIX_3D, _POSITION_AGE

cdef class NavigationCheck(ThresholdCheck):
    cdef Signal fix, glitch, x, y
    cdef readonly Setpoint north, east
    cdef list ratios
    cdef Condition height_rejected, no_fix, glitching, fly_away
    cdef Index published_x, published_y
    cdef public bint had_fix
    cdef public double position_at

    @cython.locals(ratio=Signal, rejected=Condition, has_fix=bint)
    cpdef void read(self, Sample sample)
    @cython.locals(dt=double)
    cdef void _compare_with_setpoint(self, double t, bint is_working) noexcept
