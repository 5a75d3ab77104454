cimport cython

from models cimport libm as math
from monitor.checks.phase cimport FlightPhase
from monitor.checks.rotors.check cimport RotorCheck
from monitor.core.blocks cimport blend
from monitor.core.estimator cimport Estimator
from monitor.core.samples cimport Sample

cdef double _OVERDUE_PERIODS, _UNKNOWN_INPUT, _PERIOD_GAIN

cdef class AugmentedStateRotors(RotorCheck):
    cdef Estimator estimator
    cdef FlightPhase flight
    cdef Py_ssize_t first_state
    cdef public double oldest, newest, command_period
    cdef bint is_commanded

    @cython.locals(oldest=double, newest=double)
    cpdef void screen(self, Sample sample)
    cdef void estimate(self)
