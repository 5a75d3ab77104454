cimport cython

from models cimport libm as math

cdef double TIME_SLACK

cpdef double blend(double old, double new, double gain) noexcept
cpdef double low_pass_gain(double dt, double time_constant) noexcept
cpdef double exponential_gain(double dt, double time_constant) noexcept
cpdef double mean_gain(double weight, double total_weight, double memory) noexcept

@cython.final
cdef class LowPass:
    cdef public double time_constant, value

    cpdef double update(self, double value, double dt) noexcept

@cython.final
cdef class RunningMean:
    cdef public double memory, mean, variance, weight

    cpdef void reset(self) noexcept
    cpdef double update(self, double value, double weight) noexcept

@cython.final
cdef class Timer:
    cdef public double elapsed

    cpdef void reset(self) noexcept
    cpdef double update(self, bint holds, double dt) noexcept

@cython.final
cdef class UpDownTimer:
    cdef public double limit, elapsed

    cpdef void reset(self) noexcept
    cpdef double update(self, bint holds, double dt) noexcept

@cython.final
cdef class Stopwatch:
    cdef public double since

    cpdef double update(self, bint holds, double t) noexcept

@cython.final
cdef class Debounce:
    cdef public double on_delay, off_delay, since
    cdef public bint holds, is_on

    cpdef void reset(self) noexcept
    cpdef bint update(self, bint holds, double t) noexcept

@cython.final
cdef class Hysteresis:
    cdef public double on, off
    cdef public bint below, is_on

    cpdef bint test(self, double value, bint is_on) noexcept
    cpdef bint update(self, double value) noexcept
