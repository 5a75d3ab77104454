cimport cython

cdef double TIME_SLACK
cdef object OK, WARNING, CRITICAL

cdef class Alarm:
    cdef double level, recovered_level, delay, clear_after
    cdef public double since
    cdef public bint is_violated, is_raised

    @cython.locals(is_violated=bint)
    cdef void update(self, double t, double ppr) noexcept
    cdef void silence(self) noexcept

cdef class Alarms:
    cdef readonly Alarm warning, critical, outright

    cdef object sound(self, double t, double ppr)
    cdef void silence(self) noexcept
