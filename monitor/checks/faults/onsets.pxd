cimport cython

from models cimport libm as math

cdef double _STEP_COST, _RAMP_COST, _STOP_COST, _PLAUSIBLE_COST, _HOPELESS_COST, _RAMP_SAMPLES
cdef Py_ssize_t _LEVELS, _STEADY, _DRIFTING, _STEPS, _RAMPS, _ROWS
cdef Py_ssize_t _COST, _CHANGE, _RATE, _CHANGE_VARIANCE, _COVARIANCE, _RATE_VARIANCE, _STATE

@cython.final
cdef class Onsets:
    cdef Py_ssize_t states, by_change, by_rate
    cdef double prior_variance, innovation, signature
    cdef readonly double[:, ::1] table
    cdef double[::1] before
    cdef public Py_ssize_t best
    cdef public long long rounds
    cdef public bint has_newest

    cdef void reset(self)
    cpdef void keep_best(self)
    cdef double change(self) noexcept
    cdef double variance(self) noexcept
    @cython.locals(sign=double, furthest=double)
    cdef double bound(self, double deviations) noexcept
    cdef void add_variance(self, double variance) noexcept
    cdef void begin(self, double dt) noexcept
    @cython.locals(state=double, by_change=double, by_rate=double)
    cdef void predict(self, double[:, ::1] F, double[::1] D, double dt) noexcept
    @cython.locals(innovation=double, by_change=double, by_rate=double)
    cdef void update(self, double[::1] reading, double best_change, double[::1] K, double S, double scale) noexcept
    @cython.locals(least=double)
    cdef double select_best(self, double[::1] x) noexcept
    cdef void _compete(self, Py_ssize_t newest) noexcept
    cdef void _copy(self, Py_ssize_t source, Py_ssize_t target) noexcept
