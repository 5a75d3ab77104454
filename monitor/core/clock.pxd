from models cimport libm as math

cdef double _GAP_INTERVALS
cdef int _STRAYS_TO_RESET

cdef class Clock:
    cdef public double t, dt, pace, stray_t
    cdef public long long intervals, strays
    cdef double max_gap

    cdef object admit(self, double t)
    cdef object _go_on(self, double dt, double longest)

cpdef double follow_pace(double pace, double interval) noexcept
