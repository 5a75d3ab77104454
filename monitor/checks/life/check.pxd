cimport cython

from models cimport libm as math
from monitor.checks.life.quantity cimport WearingQuantity
from monitor.core.check cimport Check, Index
from monitor.core.findings cimport Assessment, Finding
from monitor.core.samples cimport Label, Sample

cdef double _CLEARING_FACTOR

cdef class LifeCheck(Check):
    cdef readonly object indices, labels
    cdef public double worked, elapsed, last_t
    cdef public bint was_working
    cdef public int alarm
    cdef double warning_within, critical_within
    cdef Index median, low, high
    cdef Label limited_by
    cdef Finding finding

    cpdef void advance_clocks(self, Assessment assessment) noexcept
    cpdef void withdraw(self) noexcept
    @cython.locals(alarm=int)
    cpdef void publish(self, Assessment assessment, str name, double low, double median, double high)

@cython.final
cdef class DegradationCheck(LifeCheck):
    cdef readonly dict quantities
    cdef list[WearingQuantity] watched
