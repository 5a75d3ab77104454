cimport cython

from models cimport libm as math
from monitor.checks.life.history cimport BinnedHistory
from monitor.checks.life.readings cimport DirectReadings
from monitor.core.gauge cimport Gauge

cdef Py_ssize_t _COUNT, _WORKED, _MEAN, _VARIANCE
cdef double _SHORTEST_WINDOW, _SCREEN_EVERY, _WHOLE_GROWTH, _LEAST_PROGRESS
cdef double _SIGMAS_OF_LONG, _SIGMAS_OF_SHORT, _REPAIR_READINGS, _ABRUPT_SHARE, _LEAST_OWN_SHARE
cdef double _JUMP_SIGMAS, _JUMP_CHANGES

@cython.final
cdef class WearingQuantity:
    cdef readonly Gauge gauge
    cdef readonly BinnedHistory history, read_history
    cdef public DirectReadings readings
    cdef public double next_screen, next_whole, next_fit, direction, window, low, median, high
    cdef public double level, limit, repaired_below, worn_at, low_readings, last_offset, travel, jumped_at
    cdef public long long screens
    cdef public bint is_elapsed
    cdef double critical_below, cycle
    cdef double[::1] means
    cdef bint is_fault

    cpdef void reset(self) noexcept
    cdef bint is_degrading(self) noexcept
    @cython.locals(reading=double)
    cdef void update(self, double worked, double elapsed, bint is_counted)
    @cython.locals(change=double)
    cdef void _note_jump(self, double offset) noexcept
    cdef bint _is_repaired(self, double level) noexcept
    cdef double _repair_span(self, double window) noexcept
    @cython.locals(turn=cython.longlong, window=double, direction=double)
    cdef double _screen(self) noexcept
    @cython.locals(
        i=Py_ssize_t, half=Py_ssize_t, quarter=Py_ssize_t, age=double, count=double, total=double,
    )
    cdef double _rise(self, double window) noexcept
    @cython.locals(i=Py_ssize_t, count=double, total=double, squares=double)
    cdef bint _stands_out(self, double direction, Py_ssize_t bins, double sigmas) noexcept
    cdef void _fit(self, double direction, double worked, double elapsed)
