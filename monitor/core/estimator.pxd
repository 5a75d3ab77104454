cimport cython

from models cimport libm as math
from monitor.core.blocks cimport Hysteresis, blend
from monitor.core.ekf cimport Ekf
from monitor.core.numerics cimport difference, usable, wrap
from monitor.core.samples cimport Sample, Signal

cdef double _LEAST_RELATIVE_NOISE, _STEP_INFLATION, _NIS_GAIN, _MOST_NIS, _MOST_SUBSTEPS, _SHARE_GAIN
cdef double _LEAST_NOISE

cpdef long substeps(double dt, double max_step) noexcept
cpdef double floored_noise(double noise, double predicted_variance) noexcept

@cython.final
cdef class InnovationGate:
    cdef readonly Signal signal
    cdef readonly Hysteresis erratic
    cdef Py_ssize_t output
    cdef bint is_angle, has_passed, is_step
    cdef double noise, threshold, innovation, variance
    cdef public double accepted, accepted_at, mean_nis, discarded_share
    cdef readonly long long used, discarded
    cdef public long rejections
    cdef long confirm

    cdef void reset(self) noexcept
    cdef void test(self, double innovation, double variance) noexcept
    cdef void test_duplicate(self) noexcept
    cdef void _discard(self, long count) noexcept

@cython.final
cdef class Estimator:
    cdef readonly Ekf ekf
    cdef readonly object model, inputs_in_force
    cdef readonly list[InnovationGate] gates
    cdef readonly list[Signal] inputs
    cdef Py_ssize_t[::1] angles
    cdef double max_step
    cdef double[::1] innovation
    cdef double[:, ::1] R
    cdef public long long gated

    cdef void restart(self)
    @cython.locals(steps=long)
    cdef void predict(self, double dt)
    cdef void add_process_noise(self, Py_ssize_t states, double variance) noexcept
    cdef void update(self, double t)
    cdef void test_duplicates(self, Sample sample) noexcept
    cdef void take_inputs(self) noexcept
    cdef bint has_diverged(self) noexcept
    cdef bint _apply_gates(self, double t)
    @cython.locals(total=double, share=double)
    cdef void _accept_step(self, Py_ssize_t output, double innovation, double variance) noexcept
