cimport cython

from models cimport libm as math
from monitor.core.clock cimport follow_pace
from monitor.core.numerics cimport usable

cdef double ABSENT

cdef class Signal:
    cdef readonly str name
    cdef public bint is_strict, is_given
    cdef public double value, latest, given_at, pace

    cpdef void withhold(self)

cdef class Label:
    cdef readonly str name
    cdef public str text

cdef class Sample:
    cdef public double t, dt, pace
    cdef public bint follows_break, follows_clock_reset, is_working
    cdef readonly list[Signal] signals
    cdef readonly dict[str, Signal] by_name
    cdef readonly dict[str, Label] labels

    cdef void clear(self)
    cpdef void read(self, given)
    @cython.locals(label=Label)
    cdef void read_labels(self, given)
    cdef bint keep_new_values(self, bint shares_time)
    @cython.locals(signal=Signal)
    cdef bint _read_plain(self, dict given)
