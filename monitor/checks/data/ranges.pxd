cimport cython

from models cimport libm as math
from monitor.core.check cimport Check
from monitor.core.findings cimport Assessment, Finding
from monitor.core.samples cimport Sample, Signal

cdef long long _CONFIRM_READINGS
cdef double _SHORTEST_HOLD, _LONGEST_HOLD, _LEAST_COUNTED_INTERVAL, _UNIX_TIME

@cython.final
cdef class RangeTest:
    cdef readonly Signal signal
    cdef readonly bint was_given
    cdef bint may_wind
    cdef public double last_valid
    cdef public long long exceedances

    @cython.locals(has_wound=bint)
    cdef bint is_valid(self, double most, bint is_suspect) noexcept

@cython.final
cdef class UnitGroup:
    cdef readonly list[RangeTest] tests
    cdef readonly Finding finding
    cdef readonly str units
    cdef readonly long long seen, withheld
    cdef double most
    cdef public double wrong_from, wrong_until
    cdef public bint is_wrong

    @cython.locals(is_given=bint, is_beyond=bint, is_confirmed=bint)
    cdef void screen(self, double t)

cdef class RangeCheck(Check):
    cdef readonly list[UnitGroup] groups
    cdef double longest_period
    cdef Finding slow
    cdef bint is_slow
