cimport cython

from models cimport libm as math
from monitor.core.blocks cimport blend

cdef double _PRIOR_STD, _LEAST_STD, _MODEL_ERROR, _YAW_MODEL_ERROR, _LEAST_INFORMATION, _LOAD_REACH
cdef double _OUTLIER_CHI_SQUARE

@cython.final
cdef class Residual:
    cdef double[:, ::1] effectiveness_matrix
    cdef readonly double[::1] thrusts, regressors, values, noise_variance, precision, noise_shares
    cdef double[::1] signature, weights
    cdef readonly double time_constant, loss, std, score, robust_score, chi_square

    cdef void reset(self) noexcept
    cdef void filter(self, double[::1] thrusts, double[::1] regressors, double hover, double gain) noexcept
    @cython.locals(total=double)
    cdef double delivered(self, Py_ssize_t axis, double[::1] losses) noexcept
    @cython.locals(total=double)
    cdef double lost_thrust(self, double[::1] losses) noexcept
    @cython.locals(torque_squared=double, error=double, variance=double)
    cdef void update_precision(self, double[::1] fit_variances, double[::1] noise_factors, double[::1] losses) noexcept
    @cython.locals(correlation=double, information=double, energy=double, part=double, weight=double)
    cpdef void test(self, Py_ssize_t first, Py_ssize_t second) noexcept
    @cython.locals(excess=double, variance=double)
    cdef double load_chi_square(self) noexcept
    cpdef void subtract_loss(self, Py_ssize_t rotor, double loss) noexcept
    @cython.locals(excess=double, variance=double)
    cdef double _lift_weight(self, double signature, double correlation, double information) noexcept
    @cython.locals(correlation=double, information=double)
    cdef double _score_without(self, Py_ssize_t first_axis, Py_ssize_t last_axis) noexcept
