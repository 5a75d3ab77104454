cimport cython

from models cimport libm as math
from monitor.checks.faults.candidate cimport Candidate
from monitor.checks.faults.correlation cimport CorrelationTest
from monitor.checks.faults.equivalence cimport Equivalence
from monitor.checks.faults.history cimport History
from monitor.checks.faults.hypothesis cimport Hypothesis
from monitor.core.blocks cimport blend

cdef double _EXCLUDING_COST, _READMITTING_COST, _MOST_COST, _CONFIRMING_ROWS, _SMALL_RIVAL_ROWS
cdef double _UNEXPLAINED_SHARE, _MEAN_GAIN, _REVISION_FACTOR, _TOLERATED_REVISIONS, _MOST_REVISIONS
cdef double _REVISION_DECAY, _HEALTHY_DECAY
cdef long long _ROWS, _SPARE_ROWS, _SPANS, _MOST_ROWS_A_SAMPLE, _PROBE_ROWS

@cython.final
cdef class Bank:
    cdef History history
    cdef readonly Hypothesis healthy
    cdef readonly list[Candidate] candidates
    cdef list[Hypothesis] filters
    cdef readonly CorrelationTest fit
    cdef readonly Equivalence equivalence
    cdef public bint is_running
    cdef public long long row, until, misfit_until, confirmed
    cdef public Py_ssize_t first, favourite
    cdef public double revisions, mean_nis, explained

    cdef void _reset(self)
    @cython.locals(is_doubted=bint)
    cdef bint is_unexplained(self) noexcept
    @cython.locals(start="long long")
    cdef void alert(self, long long span)
    cdef void advance(self)
    @cython.locals(least=double, likeliest=Hypothesis)
    cdef void _take(self, Py_ssize_t at)
    cdef void _share_costs(self, Py_ssize_t at)
    @cython.locals(nis=double)
    cdef void _test_fit(self, Hypothesis likeliest, Py_ssize_t at)
    @cython.locals(is_faulty=bint, limit=double)
    cdef void _decide(self, bint is_current)
    @cython.locals(leader=Py_ssize_t)
    cdef void _follow(self, bint is_faulty)
    cdef void _revise(self)
    @cython.locals(likeliest=Py_ssize_t, least=double)
    cdef Py_ssize_t _likeliest_sizeable(self)
    @cython.locals(rows=double)
    cdef double _rows_to_confirm(self)
    @cython.locals(is_kept=bint, limit=double)
    cdef void _name(self, Py_ssize_t first)
    cdef void _withdraw(self)
