cimport cython

from models cimport libm as math
from monitor.checks.rotors.model cimport AirframeModel
from monitor.checks.rotors.motors cimport Motors
from monitor.checks.rotors.residual cimport Residual
from monitor.checks.rotors.rpm cimport RpmResidual
from monitor.core.blocks cimport Timer, UpDownTimer

cdef double _ROBUST_SHARE, SUSPECT_SCORE, _PAIR_FACTOR, _GUST_ENERGY
cdef double _DECISIVE_CHI_SQUARE, _LEAST_LOSS, _LEAST_SUDDEN_LOSS, _USELESS_STD, _SAME_ARM
cdef double _URGENT_SHARE, _NEAR_CEILING, _SUPPORT_SCORE, MEMORY

@cython.final
cdef class FaultIsolation:
    cdef Motors motors
    cdef AirframeModel model
    cdef list[RpmResidual] speeds
    cdef readonly list[UpDownTimer] timers
    cdef readonly double[::1] losses
    cdef double threshold, robust_threshold, significance
    cdef Py_ssize_t first, second
    cdef public Py_ssize_t alternative
    cdef public bint is_suspect, is_provisional
    cdef bint is_held
    cdef readonly Timer level

    cdef void reset(self) noexcept
    @cython.locals(count=long)
    cdef long weak_rotors(self) noexcept
    cdef void update(self, double dt)
    cdef bint _is_credible(self, Residual residual) noexcept
    cdef bint _is_supported(self, Residual residual) noexcept
    cdef bint _has_level_motors(self, Residual residual) noexcept
    @cython.locals(tilt=double, yaw=double, raw_tilt=double, raw_yaw=double, trim=double, raw=double)
    cdef bint _works_harder(self, Residual residual, Py_ssize_t rotor, double loss, double known) noexcept
    cdef double _persistence(self, Residual residual) noexcept
    @cython.locals(least=double)
    cdef void _search(self, Residual residual, double least_loss)
    @cython.locals(score=double, robust_score=double, speed_score=double)
    cdef double _significance_of_one(self, Residual residual, double least_loss)
    cdef double _significance_of_pair(self, Residual residual, double least_loss) noexcept
    cdef void _confirm(self, Residual residual)
    @cython.locals(weak=Py_ssize_t)
    cdef void _refit(self, Residual residual)
    @cython.locals(loss=double)
    cdef void _refit_rotor(self, Residual residual, Py_ssize_t i)
    @cython.locals(least=double, best=Py_ssize_t, loss=double)
    cdef void _test_alternatives(self, Residual residual, Py_ssize_t weak)
    cdef bint _are_isolable(self, Py_ssize_t one, Py_ssize_t other) noexcept
