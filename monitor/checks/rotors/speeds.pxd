from models cimport libm as math
from monitor.core.samples cimport Signal

cdef double _SMOOTH_SECONDS, _USUAL_SECONDS, _LEAST_SPREAD, _FIRST_SECONDS

cdef class Speed:
    cdef readonly Signal signal
    cdef readonly double ratio, loss
    cdef public double square, command, std, usual, variance, learnt_for

    cdef void forget(self) noexcept
    cdef void follow(self, double t, double dt, double command) noexcept
    cdef void judge(self, double dt, double typical, bint may_learn) noexcept
