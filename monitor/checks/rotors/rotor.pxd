from models cimport libm as math
from monitor.core.check cimport Index
from monitor.core.gauge cimport Gauge
from monitor.core.samples cimport Signal

cdef class Rotor:
    cdef readonly long number
    cdef readonly Signal command
    cdef readonly Gauge gauge
    cdef readonly Index published, published_std
    cdef public double effectiveness, std, scale
    cdef public bint is_named

    cdef void publish(self) noexcept
