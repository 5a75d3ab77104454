from models cimport libm as math
from monitor.checks.watch cimport Concern, Scale, Watch
from monitor.core.check cimport Index
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Sample, Signal

cdef double _CLIPPING_SECONDS, _MOST_CLIPS, _GOOD_LEVEL

cdef class VibrationCheck(Watch):
    cdef Signal level, good_level, clipped
    cdef Concern shaking, clipping
    cdef Scale level_scale, clipping_scale
    cdef Index published
    cdef public double count, counted_at, recent

    cdef void forget(self)
    cdef double _level(self) noexcept
    cdef void feel(self, Sample sample)
