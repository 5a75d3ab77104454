cimport cython

from models cimport libm as math
from monitor.core.estimator cimport InnovationGate
from monitor.core.numerics cimport difference
from monitor.core.tracking cimport TrackedVariable

@cython.final
cdef class DirectReadings:
    cdef TrackedVariable variable
    cdef InnovationGate gate
    cdef public double total, count

    cdef void observe(self) noexcept
    cdef double take_mean(self) noexcept
    cdef double _latest(self) noexcept
