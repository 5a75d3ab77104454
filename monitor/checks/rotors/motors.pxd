cimport cython

from models cimport libm as math
from monitor.checks.rotors.command_tests cimport FlatTopTest, ResponseTest
from monitor.checks.rotors.layout cimport Layout
from monitor.core.check cimport Check
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Sample, Signal

cdef double STALE_PERIODS, _USUAL_EXPO, TIMEOUT

cdef class Motors(Check):
    cdef readonly list[Signal] commands
    cdef readonly object labels
    cdef readonly Layout layout
    cdef readonly FlatTopTest flat_top
    cdef readonly ResponseTest response
    cdef readonly double[::1] thrusts, signals_before
    cdef readonly double[:, ::1] effectiveness_matrix
    cdef public double ceiling, period, read_at
    cdef readonly bint is_fresh, is_new
    cdef readonly long count
    cdef Signal spin_min, spin_max, expo, voltage
    cdef double[:, ::1] curve
    cdef double stale_after
    cdef readonly double full_command

    @cython.locals(heard=long, recent=long, timeout=double)
    cpdef void observe(self, Sample sample)
    @cython.locals(highest=double, lowest=double, has_changed=bint, is_free=bint, dt=double)
    cdef void _test_signals(self, Sample sample)
    @cython.locals(low=double, high=double, drive=double, expo=double)
    cdef double _thrust(self, double signal) noexcept
    @cython.locals(above=Py_ssize_t)
    cdef double _by_table(self, double signal) noexcept
