cimport cython

from models cimport libm as math
from monitor.core.clock cimport next_period
from monitor.core.numerics cimport usable

cdef double ABSENT, _PAUSE_PERIODS

@cython.final
cdef class Flag:
    cdef public bint is_set

@cython.final
cdef class Quantity:
    cdef public double value

@cython.final
cdef class Signal:
    cdef readonly str name
    cdef public bint is_strict, is_given
    cdef public double value, latest, given_at, period
    cdef bint was_null
    cdef tuple arrival_flags

    cpdef void withhold(self) noexcept
    cpdef void invalidate(self) noexcept

@cython.final
cdef class Label:
    cdef readonly str name
    cdef public str text

@cython.final
cdef class Sample:
    cdef public double t, dt, period
    cdef public bint follows_break, follows_clock_reset, follows_reboot, resumes_work, is_working
    cdef readonly list[Signal] signals
    cdef readonly dict[str, Signal] by_name
    cdef readonly dict[str, Label] labels
    cdef readonly dict flags, quantities
    cdef list[Signal] _mentioned
    cdef Py_ssize_t _count

    cdef double unpaused_dt(self) noexcept
    @cython.locals(signal=Signal)
    cpdef Flag arrival_flag(self, signals)
    cdef void begin(self, double t) noexcept
    cdef void put(self, Signal signal, double value) noexcept
    cpdef void read(self, given)
    @cython.locals(label=Label)
    cdef void read_labels(self, given)
    @cython.locals(flag=Flag)
    cdef bint keep_new_values(self, bint shares_time)
    @cython.locals(signal=Signal)
    cdef bint _read_plain(self, dict given)
