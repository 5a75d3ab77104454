cimport cython

from models cimport libm as math
from monitor.checks.rotors.check cimport Rotor, RotorCheck
from monitor.checks.rotors.motors cimport Motors
from monitor.core.blocks cimport blend, exponential_gain
from monitor.core.check cimport Check, Index
from monitor.core.findings cimport Assessment, Finding
from monitor.core.samples cimport Label, Sample

cdef double _TIME_CONSTANT, _CRITICAL_LAG, _RECOVERY_TIME, _RESOLUTION, _LEAST_STD, _USELESS_STD
cdef double _NEGLIGIBLE_LOSS
cdef object CRITICAL, STALE, WARNING

cdef class Lookup:
    cdef readonly bint tests_controllability
    cdef readonly double usual_hover

    cpdef double reliability(self, double[::1] losses, double[::1] stds, double overload) except? -1

cdef class OneRotorLookup(Lookup):
    cdef double[:, ::1] points

    @cython.locals(largest=double, second=double)
    cpdef double reliability(self, double[::1] losses, double[::1] stds, double overload) except? -1

cdef class MissionCheck(Check):
    cdef readonly object indices
    cdef readonly double[::1] losses, stds
    cdef public double overload, recovery_left
    cdef Lookup lookup
    cdef object applies_to
    cdef RotorCheck rotors
    cdef Label frame
    cdef double[::1] last_losses, last_stds
    cdef double figure, last_overload
    cdef str last_frame
    cdef long last_count
    cdef bint applies
    cdef Index reliability

    @cython.locals(is_modelled=bint)
    cdef void _follow_findings(self, Assessment assessment)
    cdef bint _has_a_cause(self)
    @cython.locals(rotor=Rotor, std=double, loss=double, motors=Motors)
    cdef void _follow_rotors(self, RotorCheck rotors, double gain, double most_lag)
    @cython.locals(count=long)
    cdef bint _applies(self) except -1
    @cython.locals(has_changed=bint)
    cdef double _look_up(self) except? -1

cdef double _rounded(double share) noexcept
