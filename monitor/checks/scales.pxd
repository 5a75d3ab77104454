cimport cython

from models cimport libm as math
from monitor.core.check cimport Check
from monitor.core.findings cimport Assessment, Finding
from monitor.core.samples cimport Sample, Signal

cdef long long _CONFIRM
cdef double _LEAST_DOUBT, _MOST_DOUBT

cdef class Reading:
    cdef readonly Signal signal
    cdef readonly bint is_heard
    cdef bint may_wind
    cdef public double last_fit
    cdef public long long strikes

    @cython.locals(has_wound=bint)
    cdef bint fits(self, double most, bint is_in_doubt) noexcept

cdef class Scale:
    cdef readonly list[Signal] signals
    cdef readonly list[Reading] readings
    cdef readonly Finding finding
    cdef readonly str units
    cdef readonly long long seen, withheld
    cdef double most
    cdef public double wrong_from, wrong_until
    cdef public bint is_wrong

    @cython.locals(is_given=bint, is_beyond=bint, is_certain=bint)
    cdef void screen(self, double t)

cdef class Scales(Check):
    cdef readonly list[Scale] scales
    cdef double longest_interval
    cdef Finding slow
    cdef bint is_slow
