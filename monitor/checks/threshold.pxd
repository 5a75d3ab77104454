cimport cython

from models cimport libm as math
from monitor.core.blocks cimport UpDownTimer
from monitor.core.check cimport Check
from monitor.core.findings cimport Assessment, Finding
from monitor.core.gauge cimport Gauge
from monitor.core.gauge_group cimport GaugeGroup
from monitor.core.samples cimport Flag, Sample, Signal

cdef double TIME_SLACK, _LEAST_SEVERITY, _WARNING_LEVEL, _OK_SEVERITY, _SWITCH_MARGIN
cdef double TIMEOUT, GAP_PERIODS
cdef long _ESTABLISHED_READINGS
cdef object OK

@cython.final
cdef class Condition:
    cdef public str text
    cdef public double severity, updated_at
    cdef public long component
    cdef readonly UpDownTimer timer
    cdef double hold, most, good, span
    cdef object rank

    cpdef void reset(self) noexcept
    @cython.locals(dt=double, has_lasted=bint)
    cpdef void update(self, double t, double value) noexcept
    cpdef void update_flag(self, double t, bint holds) noexcept

@cython.final
cdef class SignalTimeout:
    cdef readonly Signal signal
    cdef bint counts_repeats
    cdef double timeout
    cdef public long long readings
    cdef public double silence, value

    cdef void update(self, double dt) noexcept
    cpdef bint has_expired(self) noexcept

cdef class ThresholdCheck(Check):
    cdef readonly object kind, gauges, indices
    cdef readonly list[Condition] conditions
    cdef readonly list[SignalTimeout] timeouts
    cdef readonly Gauge gauge
    cdef readonly GaugeGroup group
    cdef readonly Flag new_data
    cdef public Py_ssize_t worst, suspect
    cdef list reads
    cdef object has_data
    cdef tuple explains
    cdef Finding finding, stopped

    cpdef void reset(self)
    cpdef void read(self, Sample sample)
    cpdef void evaluate(self, Assessment assessment)
    cpdef void publish(self, Assessment assessment)
    @cython.locals(worst=Py_ssize_t, highest=double, highest_score=double, has_stopped=bint)
    cdef void _grade(self, Assessment assessment)
