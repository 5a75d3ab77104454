cimport cython

from models cimport libm as math
from monitor.checks.faults.correlation cimport CorrelationTest
from monitor.checks.faults.history cimport History
from monitor.checks.faults.hypothesis cimport Hypothesis
from monitor.core.blocks cimport blend

cdef double _EXCLUDING_COST, _READMITTING_COST, _MOST_COST, _SIGNIFICANT, _UNEXPLAINED_SHARE
cdef double _MEAN_GAIN, _MOST_REVERSALS, _REVERSAL_SHARE, _REVERSAL_DECAY, _RELEASE_SHARE
cdef long long _CONFIRMING_ROWS, _DOUBTFUL_FACTOR, _ROWS, _SPARE_ROWS, _SPANS, _MOST_ROWS_A_SAMPLE

@cython.final
cdef class Candidate:
    cdef readonly object fault
    cdef readonly Hypothesis filter
    cdef double least
    cdef public bint is_named
    cdef public double peak, low, high, direction, reversals

    cdef void reset(self) noexcept
    cdef void forget_course(self) noexcept
    @cython.locals(lower=double, upper=double, margin=double, direction=double)
    cdef void follow(self) noexcept
    cdef bint is_sizeable(self) noexcept
    cdef bint is_negligible(self) noexcept
    @cython.locals(change=double)
    cdef bint has_gone(self) noexcept

@cython.final
cdef class Bank:
    cdef History history
    cdef readonly Hypothesis healthy
    cdef readonly list[Candidate] candidates
    cdef list[Hypothesis] filters
    cdef readonly CorrelationTest fit
    cdef public bint is_running
    cdef public long long row, until, misfit_until, confirmed
    cdef public Py_ssize_t first
    cdef public double mean_nis, explained

    cdef void _reset(self)
    cdef bint is_unexplained(self) noexcept
    cdef void alert(self, long long span)
    cdef void advance(self)
    @cython.locals(least=double, likeliest=Hypothesis, nis=double)
    cdef void _take(self, Py_ssize_t at)
    @cython.locals(sizeable=Py_ssize_t, needed="long long", leader=Candidate, is_likelier=bint, is_kept=bint)
    cdef void _decide(self, bint is_current)
    @cython.locals(is_kept=bint)
    cdef void _name(self, Py_ssize_t first)
    cdef void _withdraw(self, Hypothesis source)
