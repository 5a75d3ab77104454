cimport cython

from models cimport libm as math
from monitor.checks.model.innovation_test cimport InnovationTest
from monitor.checks.model.innovations cimport Innovations
from monitor.checks.threshold cimport Condition, ThresholdCheck
from monitor.core.check cimport Index
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Flag, Sample, Signal

cdef double _WARNING_LEVEL, _GAP_PERIODS, _LIMIT_RATIO, _OVERDUE_PERIODS
cdef long long _RECORDS_TO_WAIT, _TESTS_TO_FIT
cdef object OK

cdef class ModelCheck(ThresholdCheck):
    cdef readonly Innovations innovations
    cdef readonly InnovationTest test
    cdef readonly object checkpoint_key
    cdef readonly double[::1] latest
    cdef double[::1] scaled
    cdef public double tested_at
    cdef public bint has_new_test
    cdef public list named
    cdef list[Signal] signals_tested
    cdef list[Index] published
    cdef Condition misfit
    cdef Flag fault_named
    cdef str vehicle
    cdef double per_hour, stale_after
    cdef long long untested_records
    cdef public long long tests_passed, tests_since
    cdef bint has_advised, has_logged_untested
    cdef object inputs
    cdef list missing_inputs

    @cython.locals(severity=double, slope=double)
    cdef void _grade_ratio(self, double t, double ratio)
    cdef void _forget(self) noexcept
    cdef void _forget_silent_signals(self, double t) noexcept
    cdef void _wait(self, double silence, double period)
