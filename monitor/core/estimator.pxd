cimport cython

from models cimport libm as math
from monitor.core.ekf cimport Ekf
from monitor.core.numerics cimport difference, usable, wrap
from monitor.core.samples cimport Sample, Signal

cdef double _LEAST_RELATIVE_NOISE, _LEAST_NOISE, _STEP_DOUBT, _MISFIT_GAIN, _MOST_SUBSTEPS
cdef double _ERRATIC_SHARE, _SOUND_SHARE, _SHARE_GAIN

cdef class Sensor:
    cdef readonly Signal signal
    cdef Py_ssize_t place
    cdef bint is_angle, is_trusted, has_jumped
    cdef double noise, gate
    cdef public double accepted, accepted_at, misfit, lost_share
    cdef public bint is_erratic
    cdef readonly long long taken, lost
    cdef public long strikes
    cdef long confirm

    cdef void forget(self) noexcept
    cdef void judge(self, double miss, double variance) noexcept
    cdef void judge_repeat(self) noexcept
    cdef void _lose(self, long count) noexcept

cdef class Estimator:
    cdef readonly Ekf ekf
    cdef readonly object model, inputs_in_force
    cdef readonly list[Sensor] sensors
    cdef readonly list[Signal] inputs
    cdef Py_ssize_t[::1] angles
    cdef double max_step
    cdef double[::1] residual
    cdef double[:, ::1] R
    cdef public long long gated

    cdef void restart(self)
    @cython.locals(steps=long)
    cdef void advance(self, double dt)
    cdef void absorb(self, double t)
    cdef void judge_repeats(self, Sample sample) noexcept
    cdef void take_inputs(self) noexcept
    cdef bint has_diverged(self) noexcept
    cdef bint _screen(self, double t)
    @cython.locals(total=double, share=double)
    cdef void _jump(self, Py_ssize_t output, double miss, double doubt) noexcept
