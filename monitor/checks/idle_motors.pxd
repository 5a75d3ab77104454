cimport cython

from models cimport libm as math
from monitor.core.check cimport Check
from monitor.core.findings cimport Assessment, Finding
from monitor.core.samples cimport Sample, Signal

cdef double _MOST_TILT, _MOST_CLIMB, _MOST_TURN, _SOME_SECONDS, _ALL_SECONDS, _ALL_HEIGHT
cdef double _LEAST_HOVER
cdef Py_ssize_t _LEAST_RUNNING

cdef class IdleMotors(Check):
    cdef list[Signal] commands
    cdef Signal z, vz, roll, pitch, r
    cdef double stale_after
    cdef public double idle_from

    @cython.locals(idle=Py_ssize_t, running=Py_ssize_t, is_borne=bint, is_aloft=bint)
    cpdef void assess(self, Assessment assessment)
    cdef bint _is_idle(self, Signal command, double t) noexcept
    cdef bint _is_steady(self) noexcept
    cdef void _report(self, Assessment assessment)
