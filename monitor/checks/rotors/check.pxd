from models cimport libm as math
from monitor.checks.motors cimport Motors
from monitor.checks.rotors.rotor cimport Rotor
from monitor.core.check cimport Check, Index
from monitor.core.findings cimport Assessment, Finding
from monitor.core.panel cimport Panel

cdef double _WEAKER_BY, _RECOVERED_PPR
cdef object OK

cdef class RotorCheck(Check):
    cdef readonly Motors motors
    cdef readonly double hover
    cdef readonly object gauges, indices
    cdef readonly list[Rotor] rotors
    cdef readonly Panel panel
    cdef public long weakest
    cdef public bint is_in_doubt, was_in_doubt
    cdef double good, limit
    cdef Finding finding
    cdef Index ppr, time_to_limit, weak_rotor

    cpdef void estimate(self)
    cdef Rotor named_rotor(self)
    cdef void _name_weak_rotors(self)
