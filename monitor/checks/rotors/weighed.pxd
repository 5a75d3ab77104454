from models cimport libm as math
from monitor.checks.phase cimport Flight
from monitor.checks.rotors.balance cimport Balance
from monitor.checks.rotors.check cimport RotorCheck
from monitor.core.ekf cimport Ekf
from monitor.core.samples cimport Label, Sample

cdef double TIME_SLACK, _FIRST_SECONDS, _OVERDUE_INTERVALS, _UNKNOWN_PUSH

cdef class WeighedRotors(RotorCheck):
    cdef readonly object labels, trim
    cdef readonly Balance balance
    cdef readonly Label frame
    cdef Label known_frame, said_frame
    cdef object vehicle, layout_of, surplus, laid_out
    cdef dict layouts
    cdef Ekf ekf
    cdef Flight flight
    cdef double stale_after
    cdef Py_ssize_t first_state
    cdef public long count, suspect
    cdef public double judged_at, heard_at, lost, least, oldest, newest, cadence

    cdef void _forget(self)
    cdef void _interrupt(self, double t)
