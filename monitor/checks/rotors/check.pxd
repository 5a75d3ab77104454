cimport cython

from models cimport libm as math
from monitor.checks.rotors.motors cimport Motors
from monitor.core.blocks cimport Hysteresis
from monitor.core.check cimport Check, Index
from monitor.core.findings cimport Assessment, Finding
from monitor.core.gauge cimport Gauge
from monitor.core.gauge_group cimport GaugeGroup

cdef double _SWITCH_MARGIN
cdef object OK

@cython.final
cdef class Rotor:
    cdef readonly long number
    cdef readonly Gauge gauge
    cdef readonly Index published, published_std
    cdef public double effectiveness, std, scale
    cdef public bint is_named, is_confirmed, is_stopped, is_tested

    cdef double confirmed_effectiveness(self) noexcept
    cdef void publish(self) noexcept

cdef class RotorCheck(Check):
    cdef readonly Motors motors
    cdef readonly double hover
    cdef readonly object gauges, indices
    cdef readonly list[Rotor] rotors
    cdef readonly GaugeGroup group
    cdef public long weakest
    cdef public bint is_ambiguous, was_ambiguous
    cdef double good, limit
    cdef Hysteresis naming
    cdef Finding finding
    cdef Index ppr, time_to_limit, weak_rotor

    cdef void estimate(self)
    @cython.locals(isolated=long)
    cpdef void assess(self, Assessment assessment)
    @cython.locals(is_poor=bint, is_named=bint, weakest=long, least=double, score=double)
    cdef void _name_weak_rotors(self)
