cimport cython

from models cimport libm as math
from monitor.core.blocks cimport LowPass, RunningMean
from monitor.core.samples cimport Signal

cdef double _TIME_CONSTANT, WARM_UP, _CURVE_ERROR, SUSPECT_SCORE

@cython.final
cdef class RpmResidual:
    cdef readonly Signal signal
    cdef readonly LowPass square, command
    cdef readonly RunningMean healthy
    cdef readonly double ratio, loss
    cdef public double std

    cdef void reset(self) noexcept
    cdef void update_ratio(self, double t, double dt, double command) noexcept
    cdef void update_loss(self, double dt, double others, bint is_healthy) noexcept
