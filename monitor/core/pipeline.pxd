cimport cython

from monitor.core.check cimport Check
from monitor.core.clock cimport Clock
from monitor.core.estimator cimport Estimator
from monitor.core.findings cimport Assessment
from monitor.core.records cimport Reporter
from monitor.core.samples cimport Sample, Signal
from monitor.core.window cimport Window

cdef double LATEST_TIME, TIME_SLACK
cdef object CLOCK_RESET, LATE, NEXT, SAME_TIME

cdef class Pipeline:
    cdef readonly Sample sample
    cdef readonly Clock clock
    cdef readonly Estimator estimator
    cdef readonly Window window
    cdef readonly Assessment assessment
    cdef readonly Reporter reporter
    cdef readonly list[Check] checks
    cdef readonly dict saved_checks
    cdef list[Check] screeners, observers
    cdef list kinds
    cdef public double started_at
    cdef public object start
    cdef public bint is_resuming
    cdef Signal at_work
    cdef public long long processed, duplicate, late, restarts
    cdef double settle
    cdef bint uses_numpy, has_logged_plant_error

    cpdef update(self, given)
    @cython.locals(number=Py_ssize_t)
    cpdef list update_many(self, samples, on_error=*)
    @cython.locals(rows="double[:, ::1]", signals=list)
    cpdef list update_table(self, keys, table, texts=*)
    @cython.locals(rows="double[:, ::1]", results="double[:, ::1]", signals=list, due=Py_ssize_t)
    cpdef dict update_columns(self, keys, table)
    cdef void _check_times(self, double[:, ::1] rows)
    cdef bint _take_row(self, double[:, ::1] rows, Py_ssize_t row, list[Signal] signals)
    cdef bint _take(self)
    cdef bint _process(self)
    cdef void _restart(self, start)
    @cython.locals(is_settled=bint)
    cdef void _assess(self)
