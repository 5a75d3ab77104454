cimport cython

from models cimport libm as math
from monitor.core.blocks cimport blend, mean_gain
from monitor.core.samples cimport Signal

cdef double TIME_SLACK, GAP_PERIODS, FROZEN_TIME, _LIVELY_CHANGE
cdef double _LONGEST_HOLD, _FLICKER
cdef int _ESTABLISHED_READINGS, _LONG_REST, _LONG_REST_FACTOR

@cython.final
cdef class Channel:
    cdef readonly Signal signal
    cdef readonly bint is_sensor, is_graded
    cdef double stale_after
    cdef public double value, silence, period, recent_change, resolution, read_at, rest, mean_step
    cdef public double last_change, motion
    cdef double tolerance
    cdef public double bias, biased_until
    cdef public long long readings, changes, changes_in_a_row, repeats, longest_rest
    cdef long long frozen_repeats
    cdef public bint is_dropped, is_frozen

    cdef void reset(self) noexcept
    cdef bint is_established(self) noexcept
    cdef void update(self, double t, double dt) noexcept
    cdef void _read_interval(self) noexcept
    cdef void read(self, double t) noexcept
    cdef bint _has_moved(self) noexcept
    cdef bint was_lively(self) noexcept
    cdef bint _rests_too_long(self) noexcept
