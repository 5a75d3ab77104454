from monitor.core.blocks cimport Timer
from monitor.core.check cimport Check
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Sample, Signal

cdef double _PARAMETER_TIME

cdef class SourceFlagCheck(Check):
    cdef list[Signal] commands
    cdef bint grades_rotors
    cdef Signal unknown, shared
    cdef readonly Timer unknown_time
