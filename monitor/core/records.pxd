cimport cython

from models cimport libm as math
from monitor.core.check cimport Index
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Label

cdef object OK
cdef tuple STATUS_NAMES

@cython.final
cdef class Reporter:
    cdef readonly object vehicle
    cdef list[Index] indices, pprs
    cdef Index overall
    cdef list taken_keys
    cdef dict _last, _last_cause
    cdef double[::1] _last_values
    cdef list[Label] labels

    @cython.locals(code=int, record=dict)
    cdef dict record(self, Assessment assessment)
    @cython.locals(column=Py_ssize_t)
    cdef void write_row(self, Assessment assessment, double[:, ::1] table, Py_ssize_t row)
    @cython.locals(least=double)
    cdef void _find_overall(self) noexcept
    @cython.locals(index=Index, last=double)
    cdef bint _update_values(self) except -1
    cdef void _rebuild(self, dict cause)
    cdef void _write(self, Index index, Py_ssize_t i)
