from models cimport libm as math
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Sample

cdef class Index:
    cdef readonly str key
    cdef readonly bint is_whole
    cdef public double value
    cdef public object unit, trend

cdef class Check:
    cpdef void screen(self, Sample sample)
    cpdef void restart(self, Sample sample)
    cpdef void observe(self, Sample sample)
    cpdef void assess(self, Assessment assessment)
