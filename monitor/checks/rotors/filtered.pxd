cimport cython

from models cimport libm as math
from monitor.checks.phase cimport Flight
from monitor.checks.rotors.check cimport RotorCheck
from monitor.core.ekf cimport Ekf
from monitor.core.samples cimport Sample

cdef double _OVERDUE_INTERVALS, _UNKNOWN_PUSH

cdef class FilteredRotors(RotorCheck):
    cdef Ekf ekf
    cdef Flight flight
    cdef Py_ssize_t first_state
    cdef public double oldest, newest, cadence
    cdef bint is_commanded

    @cython.locals(oldest=double, newest=double)
    cpdef void screen(self, Sample sample)
