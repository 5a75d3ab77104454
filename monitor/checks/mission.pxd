cimport cython

from models cimport libm as math
from monitor.checks.motors cimport Motors
from monitor.checks.rotors.check cimport RotorCheck
from monitor.checks.rotors.rotor cimport Rotor
from monitor.core.check cimport Check, Index
from monitor.core.findings cimport Assessment, Finding
from monitor.core.samples cimport Label, Sample

cdef double _FOLLOW_SECONDS, _CRITICAL_LAG, _RECOVERY_SECONDS, _GRAIN, _LEAST_STD, _USELESS_STD
cdef object CRITICAL, STALE, WARNING

cdef class Mission(Check):
    cdef readonly object indices
    cdef readonly double[::1] losses, stds
    cdef public double overload, unsound_for
    cdef object outlook, fits
    cdef RotorCheck rotors
    cdef Label frame
    cdef double[::1] weighed
    cdef double figure, usual_hover
    cdef str tried_frame
    cdef long tried_count
    cdef bint proves_control, is_fitting
    cdef Index reliability

    cpdef void assess(self, Assessment assessment)
    @cython.locals(finding=Finding, is_covered=bint)
    cdef void _follow_findings(self, Assessment assessment)
    @cython.locals(i=Py_ssize_t, rotor=Rotor, effectiveness=double, std=double, loss=double)
    @cython.locals(score=double, hover=double, motors=Motors)
    cdef void _follow_rotors(self, double gain, double most_lag)
    @cython.locals(count=long)
    cdef bint _is_for_this_frame(self) except -1
    @cython.locals(i=Py_ssize_t, count=Py_ssize_t, has_moved=bint, share=double, rounded=double)
    cdef double _figure(self) except? -1
