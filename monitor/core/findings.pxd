cimport cython

from models cimport libm as math

@cython.final
cdef class Finding:
    cdef readonly str kind, text
    cdef readonly object status, rank
    cdef readonly int code, precedence
    cdef readonly long component

@cython.final
cdef class Assessment:
    cdef readonly double t, step
    cdef readonly bint is_working, is_settled
    cdef public bint has_coverage
    cdef public tuple lost_signals, explained_signals
    cdef public list arrivals
    cdef readonly list[Finding] findings
    cdef readonly object status
    cdef object kind
    cdef readonly int code
    cdef int _precedence
    cdef list _explained
    cdef dict _cause

    cdef void begin(self, double t, double step, bint is_working, bint is_settled)
    cpdef void add(self, Finding finding)
    cpdef dict cause(self)
