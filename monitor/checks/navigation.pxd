cimport cython

from models cimport libm as math
from monitor.checks.watch cimport Concern, Scale, Watch
from monitor.core.check cimport Index
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Sample, Signal
from monitor.core.setpoint cimport Setpoint

cdef double _FIX_3D

cdef class NavigationCheck(Watch):
    cdef list[Signal] ratios
    cdef Signal fix, glitch, x, y
    cdef readonly Setpoint north, east
    cdef Concern lost, glitching, astray
    cdef Scale ratio_scale, distance_scale
    cdef Index published_x, published_y
    cdef public bint had_fix
    cdef public double placed_at

    cdef void forget(self)
    cdef void feel(self, Sample sample)
    @cython.locals(dt=double)
    cdef void _compare_with_the_setpoint(self, Sample sample)
