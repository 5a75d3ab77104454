cimport cython

from models cimport libm as math
from monitor.core.check cimport Index
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Label

cdef object OK
cdef tuple STATUS_NAMES

cdef class Reporter:
    cdef readonly object vehicle
    cdef list[Index] indices
    cdef list[Label] labels

    @cython.locals(code=int)
    cdef dict record(self, Assessment assessment)
    @cython.locals(column=Py_ssize_t)
    cdef void write_row(self, Assessment assessment, double[:, ::1] table, Py_ssize_t row)
