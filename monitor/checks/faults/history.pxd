cimport cython

from models cimport libm as math
from monitor.core.ekf cimport Ekf
from monitor.core.estimator cimport InnovationGate
from monitor.core.numerics cimport difference

cdef long long _ROWS, _LOOK_AHEAD, _LONGEST_WAIT

@cython.final
cdef class History:
    cdef readonly Ekf ekf
    cdef list[InnovationGate] gates
    cdef readonly double[::1] intervals, innovations
    cdef readonly double[:, ::1] inputs, states, readings
    cdef readonly long long[::1] set_aside_from
    cdef public long long count
    cdef double step_nis

    cdef Py_ssize_t add(self, double interval) noexcept
    @cython.locals(row="long long")
    cpdef long long decided(self) noexcept
    @cython.locals(nearest=double, distance=double, row=Py_ssize_t)
    cdef double nearest_ahead(self, Py_ssize_t at, Py_ssize_t output, double value, bint is_angle) noexcept
    @cython.locals(readings=long, first="long long", row="long long")
    cdef void _pass(self, InnovationGate gate, Py_ssize_t output) noexcept
