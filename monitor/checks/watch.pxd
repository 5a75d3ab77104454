cimport cython

from models cimport libm as math
from monitor.core.check cimport Check
from monitor.core.findings cimport Assessment, Finding
from monitor.core.gauge cimport Gauge
from monitor.core.panel cimport Panel
from monitor.core.samples cimport Sample, Signal

cdef double _LEAST_SEVERITY, _WARNING_SEVERITY, _SILENT_SECONDS, _SILENT_INTERVALS, _WORSE_BY
cdef double _QUIET
cdef long _ESTABLISHED
cdef object OK

cdef class Concern:
    cdef public str text
    cdef public double severity, lasted, felt_at
    cdef double hold, most

    cpdef void forget(self) noexcept
    @cython.locals(dt=double, change=double, most=double)
    cdef void feel(self, double t, double severity) noexcept

cdef class Scale:
    cdef double good, span

    cdef double severity(self, double value) noexcept

cdef class Stream:
    cdef Signal signal
    cdef public long long readings
    cdef public double silence

    cdef void listen(self, double dt) noexcept
    cdef bint has_stopped(self) noexcept

cdef class Watch(Check):
    cdef readonly object kind, gauges
    cdef public object indices, saved
    cdef readonly list[Concern] concerns
    cdef readonly list[Stream] streams
    cdef readonly Gauge gauge
    cdef readonly Panel panel
    cdef public Py_ssize_t blamed
    cdef tuple explains
    cdef Finding finding, silence

    cdef void feel(self, Sample sample)
    cdef void forget(self)
    cdef object rank(self)
    @cython.locals(worst=Py_ssize_t, highest=double, severity=double, has_stopped=bint)
    cpdef void assess(self, Assessment assessment)
