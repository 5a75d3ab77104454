cimport cython

from models cimport libm as math
from monitor.checks.rotors.check cimport RotorCheck
from monitor.checks.rotors.rotor cimport Rotor
from monitor.core.check cimport Check, Index
from monitor.core.findings cimport Assessment

cdef object CRITICAL, STALE

cdef class Mission(Check):
    cdef readonly object indices
    cdef double healthy
    cdef object weak_modes
    cdef RotorCheck rotors
    cdef Index reliability

    @cython.locals(weakest=Rotor, effectiveness=double)
    cpdef void assess(self, Assessment assessment)
