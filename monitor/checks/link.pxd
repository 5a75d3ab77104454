from monitor.checks.watch cimport Concern, Watch
from monitor.core.samples cimport Sample, Signal

cdef class LinkCheck(Watch):
    cdef Signal radio_lost, failsafe
    cdef Concern unheard, declared
    cdef public bint had_radio

    cdef void forget(self)
    cdef object rank(self)
    cdef void feel(self, Sample sample)
