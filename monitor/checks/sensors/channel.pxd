from models cimport libm as math
from monitor.core.samples cimport Signal

cdef double TIME_SLACK, _DROPOUT_INTERVALS, _FROZEN_SECONDS, _FROZEN_QUANTA, _FLICKER_QUANTA
cdef int _ESTABLISHED, _LONG_REST, _LONGER_BY

cdef class Channel:
    cdef readonly Signal signal
    cdef readonly bint is_sensor, is_graded
    cdef double stale_after
    cdef public double value, silence, interval, change, quantum, changed_at, shift, biased_until
    cdef public long long readings, changes, repeats, moves, longest_rest
    cdef public double stride
    cdef long long frozen_repeats
    cdef public bint is_dropped, is_frozen

    cdef void forget(self) noexcept
    cdef bint is_established(self) noexcept
    cdef void listen(self, double t, double elapsed) noexcept
    cdef void _take_reading(self, double t, double value) noexcept
    cdef bint _rests_too_long(self) noexcept
