cimport cython

from models cimport libm as math
from monitor.checks.rotors.model cimport AirframeModel
from monitor.checks.rotors.motors cimport Motors
from monitor.core.blocks cimport blend, mean_gain

cdef double _MEMORY, WARM_UP, _INITIAL_TIME, _FROM_ZERO, _FROM_BASELINE, _FROM_INITIAL
cdef double _ALIGNED, _ALIKE, _LEAST_LIFT, _SCATTER_TIME, FLAPPING
cdef Py_ssize_t DRAG

@cython.final
cdef class TrimTest:
    cdef Motors motors
    cdef double[::1] baseline, reference
    cdef readonly double[::1] mean, initial
    cdef public double elapsed, scatter, flapping, initial_flapping
    cdef double share
    cdef Py_ssize_t rotor

    cdef void reset(self) noexcept
    @cython.locals(lift=double, square=double, deviation=double)
    cdef void update(self, double dt, AirframeModel model, double[::1] losses) noexcept
    @cython.locals(torque=double, total=double, error=double)
    cdef bint find_weak_rotor(self) noexcept
    @cython.locals(most=double, is_alike=bint)
    cdef bint _departs_from(self, double[::1] reference, double least_share) noexcept
