from models cimport libm as math
from monitor.core.check cimport Index
from monitor.core.forecast cimport Trend
from monitor.core.numerics cimport difference, wrap
from monitor.core.ppr cimport Band, Tails, reliability

cdef double _CREDIBLE_TREND, _CREDIBLE_HISTORY

cdef class Gauge:
    cdef readonly str name
    cdef readonly Band band
    cdef readonly Index ppr, forecast
    cdef readonly Trend trend
    cdef readonly double[:, ::1] starts
    cdef public double offset, spread, graded_offset, unwrapped
    cdef public long long history
    cdef double weight, spread_scale, offset_before, spread_before, value
    cdef bint is_angle, starts_healthy
    cdef long horizon, lookahead, reach
    cdef Py_ssize_t start_slot
    cdef Tails start, now, ahead

    cpdef void place(self, double offset, double spread) noexcept
    cdef void break_series(self) noexcept
    cdef void grade(self, bint is_working)
    cdef bint look_ahead(self, long steps, bint is_searching)
    cdef bint find_trend(self)
    cdef bint is_vague(self) noexcept
