cimport cython

from models cimport libm as math
from monitor.checks.phase cimport Flight
from monitor.checks.rotors.airframe cimport LearntAirframe
from monitor.checks.rotors.check cimport RotorCheck
from monitor.checks.rotors.diagnosis cimport Diagnosis
from monitor.checks.rotors.motion cimport Motion
from monitor.checks.rotors.speeds cimport Speed
from monitor.checks.rotors.trim cimport Trim
from monitor.core.samples cimport Sample, Signal

cdef double _STEP_SECONDS, _SLOWEST_PACE, _FIRST_SECONDS, _SAME_FLIGHT_SECONDS, _BORNE_SHARE
cdef double _LEAST_HOVER, _LONGEST_SUSPICION, _PRIOR_STD, _YOUNG_SECONDS

cdef class WeighedRotors(RotorCheck):
    cdef Flight flight
    cdef readonly Motion motion
    cdef Signal stopped
    cdef readonly LearntAirframe airframe
    cdef readonly Diagnosis diagnosis
    cdef readonly Trim trim
    cdef readonly list[Speed] speeds
    cdef public double stepped_at, suspected_for, borne_for
    cdef double true_hover
    cdef long layouts
    cdef public bint is_weighed, has_touched_down

    cdef void _forget(self)
    cdef void _interrupt(self) noexcept
    @cython.locals(total=double, idle=double, lost=double, is_free=bint)
    cdef void _step(self, double t, double dt)
    @cython.locals(total=double, heard=double)
    cdef void _follow_speeds(self, double t, double dt)
    cdef void _touch_down(self)
    cdef void _blame_the_trim(self)
    @cython.locals(stopped=long, scale=double)
    cpdef void estimate(self)
    @cython.locals(loss=double, std=double)
    cdef void _estimate(self, Py_ssize_t place)
