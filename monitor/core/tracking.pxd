cimport cython

from models cimport libm as math
from monitor.core.check cimport Check, Index
from monitor.core.ekf cimport Ekf
from monitor.core.estimator cimport InnovationGate
from monitor.core.findings cimport Assessment, Finding
from monitor.core.gauge cimport Gauge
from monitor.core.numerics cimport usable
from monitor.core.gauge_group cimport GaugeGroup
from monitor.core.samples cimport Flag, Sample
from monitor.core.setpoint cimport Setpoint

cdef double STALE_PERIODS, TIME_SLACK, _SWITCH_MARGIN
cdef object OK

@cython.final
cdef class TrackedVariable:
    cdef readonly Gauge gauge
    cdef readonly Setpoint setpoint
    cdef readonly Index estimate, std, offset
    cdef readonly bint is_missing
    cdef Flag inhibit, frozen
    cdef public double read_estimate, read_std
    cdef Ekf ekf
    cdef Py_ssize_t state
    cdef list[InnovationGate] gates

    @cython.locals(period=double, measured_at=double, offset=double, is_inhibited=bint)
    cdef void update(self, Sample sample, double timeout) noexcept

cdef class Tracking(Check):
    cdef readonly list[TrackedVariable] variables
    cdef readonly object gauges, indices
    cdef readonly GaugeGroup group
    cdef public str worst
    cdef public bint is_uncertain
    cdef Flag warning_only
    cdef double stale_after
    cdef Index ppr, series, weighted, forecast, time_to_limit
    cdef Finding finding

    cdef void _find_worst(self)
