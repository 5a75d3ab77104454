cimport cython

from models cimport libm as math
from monitor.checks.watch cimport Concern, Scale, Watch
from monitor.core.check cimport Index
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Sample, Signal
from monitor.checks.battery.pack cimport Pack

cdef double WARNS, FAILS, _FULLEST, _FLATTEST, _LOWEST_THRESHOLD, _CRITICAL_MARGIN, _HOLD_SECONDS
cdef double _LOST_SHARE, _SECONDS_AN_HOUR, _STATED_LOW, _STATED_HIGH, _MOST_ODD_CELLS
cdef double _HIGHEST_THRESHOLD, _SWAP_SECONDS, _SWAP_SHARE, _JUMP_SHARE

cdef class BatteryCheck(Watch):
    cdef Signal voltage, current, alarm, said_cells, capacity, low, critical, judges_resting
    cdef Signal used, low_charge, critical_charge
    cdef Concern flat, declared, spent, lost
    cdef Scale rest_scale, load_scale
    cdef list[Index] published
    cdef readonly Pack pack
    cdef double set_cells
    cdef public double highest, smoothed, previous
    cdef public bint has_current, is_believed

    cdef void forget(self)
    @cython.locals(least=double)
    cdef double _cells(self) noexcept
    cdef void feel(self, Sample sample)
    @cython.locals(current=double, gain=double, is_plausible=bint, is_flat=bint)
    cdef void _take_voltage(self, Sample sample)
    cdef bint _is_another_pack(self, double t, double voltage)
    @cython.locals(critical=double, volts=double)
    cdef double _flatness(self, double cells)
