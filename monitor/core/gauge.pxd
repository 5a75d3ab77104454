cimport cython

from models cimport libm as math
from monitor.core.check cimport Index
from monitor.core.forecast cimport Trend
from monitor.core.numerics cimport difference, wrap
from monitor.core.ppr cimport Band, Tails, reliability

cdef double _LEAST_TREND, _LEAST_HISTORY
cdef long _USUAL_LOOKAHEAD

cdef class Gauge:
    cdef readonly str name
    cdef readonly Band band
    cdef readonly Index ppr, forecast
    cdef readonly Trend trend
    cdef readonly double[:, ::1] starts
    cdef public double offset, std, graded_offset, unwrapped
    cdef public long long history
    cdef readonly double std_scale
    cdef double weight, offset_before, std_before, value, pointwise_mean, pointwise_ppr
    cdef bint is_angle, starts_healthy
    cdef long horizon, lookahead, trend_steps
    cdef Py_ssize_t start_slot
    cdef Tails start, now, ahead

    cpdef void set_offset(self, double offset, double std) noexcept
    cdef void break_series(self) noexcept
    cdef void grade(self, bint is_working)
    cdef bint predict_ppr(self, long steps, bint is_searching)
    @cython.locals(steps=long, least=long)
    cdef bint has_significant_trend(self)
    cdef bint is_uncertain(self) noexcept
