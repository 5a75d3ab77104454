from models cimport libm as math
from monitor.core.check cimport Index
from monitor.core.gauge cimport Gauge

cdef class Rotor:
    cdef readonly long number
    cdef readonly Gauge gauge
    cdef readonly Index published, published_std
    cdef public double effectiveness, std, scale
    cdef public bint is_named, is_proved, is_stopped, is_tested

    cpdef double believed(self) noexcept
    cdef void publish(self) noexcept
