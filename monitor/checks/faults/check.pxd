cimport cython

from models cimport libm as math
from monitor.checks.faults.bank cimport Bank
from monitor.checks.faults.candidate cimport Candidate
from monitor.checks.faults.correlation cimport CorrelationTest
from monitor.checks.faults.history cimport History
from monitor.core.check cimport Check, Index
from monitor.core.findings cimport Assessment, Finding
from monitor.core.gauge cimport Gauge
from monitor.core.gauge_group cimport GaugeGroup
from monitor.core.samples cimport Flag, Label, Sample

cdef long long _WARM_UP
cdef double _GAP_PERIODS
cdef object OK, WARNING

cdef class FaultCheck(Check):
    cdef readonly History history
    cdef readonly CorrelationTest detector
    cdef readonly Bank bank
    cdef readonly GaugeGroup group
    cdef readonly object checkpoint_key, gauges, indices, labels
    cdef Index ppr, forecast, time_to_limit, size, std
    cdef Label named, listed
    cdef Flag is_named, input_missing
    cdef Finding finding
    cdef readonly double noise_margin
    cdef double per_hour, settle, stale_after, period
    cdef public double started_at, tested_at, rated_period
    cdef public long long samples
    cdef public Py_ssize_t graded
    cdef public bint follows_break

    @cython.locals(span="long long", is_off=bint)
    cdef void _test(self, Sample sample)
    @cython.locals(gauge=Gauge, scale=double)
    cdef void _set_gauge(self, Py_ssize_t position)
    cdef void _report(self, Assessment assessment, Candidate first)
    cdef str _list_candidates(self)
