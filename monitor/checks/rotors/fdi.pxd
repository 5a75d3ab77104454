cimport cython

from models cimport libm as math
from monitor.checks.phase cimport FlightPhase
from monitor.checks.rotors.check cimport RotorCheck
from monitor.checks.rotors.isolation cimport FaultIsolation
from monitor.checks.rotors.model cimport AirframeModel
from monitor.checks.rotors.regressors cimport Regressors
from monitor.checks.rotors.rpm cimport RpmResidual
from monitor.checks.rotors.trim cimport TrimTest
from monitor.core.blocks cimport Timer
from monitor.core.samples cimport Flag, Sample, Signal

cdef double _STEP, _LONGEST_PERIOD, WARM_UP, LONGEST_SILENCE, _SUPPORTED_SHARE, _CONTACT_TIME
cdef double STANDING_CLIMB, MEMORY, LEAST_HOVER, _LONGEST_SUSPICION, _PRIOR_STD
cdef double _EVEN_ODDS_SCORE, TIMEOUT

cdef class RotorFdi(RotorCheck):
    cdef FlightPhase flight
    cdef Signal stopped
    cdef Flag ground_contact, has_loss, is_blind
    cdef readonly Regressors regressors
    cdef readonly AirframeModel model
    cdef readonly FaultIsolation isolation
    cdef readonly TrimTest trim
    cdef readonly list[RpmResidual] speeds
    cdef readonly Timer suspicion, contact
    cdef public double stepped_at
    cdef double nominal_hover
    cdef public str fitted_frame
    cdef public bint has_residual, has_touched_down

    @cython.locals(stopped=long, scale=double, is_recent=bint)
    cdef void estimate(self)
    cdef void _reset(self)
    cdef void _interrupt(self) noexcept
    @cython.locals(total=double, has_idle_motor=bint)
    cdef void _step(self, double t, double dt)
    @cython.locals(least=double)
    cdef bint _flies_freely(self, double dt)
    cdef void _touch_down(self)
    @cython.locals(total=double, count=double)
    cdef void _update_speeds(self, double t, double dt)
    cdef void _confirm_slow_loss(self)
    @cython.locals(loss=double, std=double)
    cdef void _estimate_rotor(self, Py_ssize_t i)
