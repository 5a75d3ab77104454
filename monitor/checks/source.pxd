from models cimport libm as math
from monitor.core.check cimport Check
from monitor.core.findings cimport Assessment, Finding
from monitor.core.samples cimport Sample, Signal

cdef double _PARAMETER_SECONDS

cdef class SourceDoubts(Check):
    cdef list[Signal] commands
    cdef Signal unknown, shared
    cdef Finding unwatched, mixed
    cdef bint grades_rotors, is_shared
    cdef public double unknown_for

    cpdef void screen(self, Sample sample)
    cpdef void assess(self, Assessment assessment)
