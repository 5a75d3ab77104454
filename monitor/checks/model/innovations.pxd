cimport cython

from models cimport libm as math
from monitor.core.ekf cimport Ekf
from monitor.core.estimator cimport InnovationGate
from monitor.core.samples cimport Flag, Sample, Signal

cdef Py_ssize_t _LEARNING_READINGS, _LEAST_READINGS
cdef double _LEARNT_MARGIN, _GUESSED_MARGIN, _MOST_MARGIN, _MOST_SQUARE, _OUTLIER_SQUARE

cdef class Innovations:
    cdef readonly list[Signal] signals
    cdef readonly double[::1] values, margins
    cdef readonly double period
    cdef readonly Py_ssize_t confirm

    cpdef void restart(self, Sample sample)
    cpdef bint update(self, Sample sample)

cdef class FilterInnovations(Innovations):
    cdef str vehicle
    cdef list[InnovationGate] gates
    cdef Ekf ekf
    cdef bint learns_noise
    cdef double settle
    cdef public double started_at
    cdef public long long readings, skipped_until
    cdef public bint had_outlier
    cdef Flag change_lost
    cdef readonly Py_ssize_t[::1] counts
    cdef readonly double[::1] variances, previous

    @cython.locals(value=double, margin=double, has_any=bint, has_outlier=bint, is_excused=bint, is_learning=bint)
    cpdef bint update(self, Sample sample)
    cdef double _normalised(self, Py_ssize_t output) noexcept
    @cython.locals(change=double, variance=double, square=double)
    cdef void _learn_noise(self, Py_ssize_t output, double value)
