cimport cython

from models cimport libm as math

cdef double _NOISE, _DRIFT, _FIRST_SAG, _USUAL_CURRENT, _RESISTANCE_DRIFT, _USE_SECONDS
cdef double _TELLING_SHARE, _CURVE_ERROR, _STATED_ERROR

cdef class Pack:
    cdef double[::1] polymer, cylinder
    cdef readonly double time_left, time_spread
    cdef public double resting, resistance, first_resting, heard_at, used, usual_current
    cdef public double resting_variance, resistance_variance, covariance, loaded_for

    cdef void forget(self) noexcept
    @cython.locals(dt=double)
    cpdef void take(self, double t, double voltage, double current, bint is_loaded)
    @cython.locals(low=double, high=double, left=double, spread=double)
    cpdef void foresee(self, double cells, double capacity)
    cdef double _left_by_voltage(self, double[::1] curve, double cells)

@cython.locals(above=Py_ssize_t, last=Py_ssize_t)
cdef double _charge(double[::1] curve, double volts)
