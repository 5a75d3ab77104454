from models cimport libm as math

cdef class Finding:
    cdef readonly str kind, text
    cdef readonly object status, rank
    cdef int precedence

cdef class Assessment:
    cdef readonly double t, step
    cdef readonly bint is_working, is_settled
    cdef public bint is_vouched_for
    cdef public tuple lost_signals, explained_signals
    cdef public list arrivals
    cdef readonly list[Finding] findings
    cdef readonly object status
    cdef object kind
    cdef int _precedence
    cdef list _explained
    cdef str _cause, _kinds

    cdef void begin(self, double t, double step, bint is_working, bint is_settled)
    cpdef void add(self, Finding finding)
    cpdef str cause(self)
    cpdef str cause_kinds(self)
    cdef void _explain(self)
