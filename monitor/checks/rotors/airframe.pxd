cimport cython

from models cimport libm as math
from monitor.checks.motors cimport Motors
from monitor.checks.rotors.balance cimport Balance
from monitor.checks.rotors.fit cimport Fit
from monitor.checks.rotors.motion cimport Motion

cdef double _DELAY_SECONDS, _LESSON_SECONDS, _NOISE_SECONDS, _GUESS_SECONDS, _ROUGH_SECONDS
cdef Py_ssize_t _LESSONS, _VALUES, _SQUARES

cdef class LearntAirframe:
    cdef Motors motors
    cdef readonly list[Fit] fits
    cdef readonly list[Balance] balances
    cdef readonly Balance quick, medium, slow
    cdef double[::1] doubts, terms
    cdef readonly double[::1] roughness, lesson_times
    cdef readonly double[:, ::1] lessons
    cdef public Py_ssize_t oldest, waiting
    cdef public double noted_at, hover, learnt_for, smoothed_for

    cdef void forget(self)
    cdef void interrupt(self) noexcept
    @cython.locals(jitter=double, gain=double)
    cdef void step(self, double dt, Motion motion, double[::1] losses)
    cdef void weigh(self, double[::1] losses)
    cdef void start_from(self, Balance source)
    @cython.locals(row=Py_ssize_t, share=double)
    cdef void note(self, double t, double[::1] losses)
    cdef void learn(self, double t, bint is_suspect)
    cdef void _learn(self, Py_ssize_t row, double dt)
