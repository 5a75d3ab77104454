cimport cython

from models cimport libm as math
from monitor.core.check cimport Check, Index
from monitor.core.ekf cimport Ekf
from monitor.core.estimator cimport Sensor
from monitor.core.findings cimport Assessment, Finding
from monitor.core.gauge cimport Gauge
from monitor.core.numerics cimport usable
from monitor.core.panel cimport Panel
from monitor.core.samples cimport Sample
from monitor.core.setpoint cimport Setpoint

cdef double STALE_INTERVALS, TIME_SLACK, _BLAME_MARGIN
cdef object OK

cdef class Tracked:
    cdef readonly Gauge gauge
    cdef readonly Setpoint setpoint
    cdef readonly Index estimate, std, offset
    cdef readonly bint is_unheard
    cdef public bint is_excused
    cdef public double read_estimate, read_std
    cdef Ekf ekf
    cdef Py_ssize_t place
    cdef list[Sensor] witnesses

    @cython.locals(pace=double, heard_at=double)
    cdef void follow(self, Sample sample, double patience) noexcept

cdef class Tracking(Check):
    cdef readonly list[Tracked] variables
    cdef readonly object gauges, indices
    cdef readonly Panel panel
    cdef public str blamed
    cdef public bint is_vague, is_lenient
    cdef double stale_after
    cdef Index ppr, series, weighted, forecast, time_to_limit
    cdef Finding finding

    cdef void _blame(self)
