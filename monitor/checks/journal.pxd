from monitor.core.check cimport Check
from monitor.core.samples cimport Label

cdef class Journal(Check):
    cdef readonly object labels
    cdef public str waiting
    cdef Label said_mode, said, mode, message
