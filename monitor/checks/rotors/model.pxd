cimport cython

from models cimport libm as math
from monitor.checks.rotors.least_squares cimport RecursiveLeastSquares
from monitor.checks.rotors.motors cimport Motors
from monitor.checks.rotors.regressors cimport Regressors
from monitor.checks.rotors.residual cimport Residual
from monitor.core.blocks cimport blend, exponential_gain, low_pass_gain, mean_gain

cdef double _UPDATE_DELAY, _UPDATE_PERIOD, MEMORY, _PRIOR_WEIGHT, _TURBULENCE_TIME
cdef double _MOST_TURBULENCE, _SMALL_SAMPLE_ALLOWANCE, _UNSEEN_PERIOD, _WAKE_SHARE
cdef Py_ssize_t DRAG_X, DRAG_Y, _QUEUE_LENGTH, _DELIVERED, _SQUARES

@cython.final
cdef class AirframeModel:
    cdef Motors motors
    cdef readonly list[RecursiveLeastSquares] fits
    cdef readonly list[Residual] residuals
    cdef readonly Residual fast, medium, slow
    cdef double[::1] fit_variances, noise_factors, regressors
    cdef readonly double[::1] turbulence, queue_times
    cdef readonly double[:, ::1] queue
    cdef public Py_ssize_t oldest, queued
    cdef public double queued_at, hover, fitted_for, filtered_for, usual_drag_x, usual_drag_y

    cdef void reset(self)
    cdef void interrupt(self) noexcept
    @cython.locals(ratio=double, gain=double)
    cdef void step(self, double dt, Regressors regressors, double[::1] losses)
    @cython.locals(factor=double, count=double, wake=double, period=double)
    cdef void update_residuals(self, double[::1] losses)
    cdef double _flapping(self) noexcept
    cdef double trim(self, Py_ssize_t axis, Residual residual) noexcept
    cdef void restart_from(self, Residual source)
    cdef void explain_by_trim(self, double[::1] losses)
    @cython.locals(row=Py_ssize_t, share=double, value=double)
    cdef void enqueue(self, double t, double[::1] losses)
    cdef void update_fits(self, double t, bint is_suspect)
    cdef void _fit(self, Py_ssize_t row, double dt)
