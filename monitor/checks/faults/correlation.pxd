cimport cython

from models cimport libm as math
from monitor.checks.faults.history cimport History

cdef Py_ssize_t _SHORTEST_BLOCK, _LEVELS, _COUNT, _SUM, _PRODUCT, _REGRESSOR, _SQUARE, _NOISE
cdef double _ROUNDING

@cython.final
cdef class CorrelationTest:
    cdef History history
    cdef Py_ssize_t inputs, outputs, regressors
    cdef double scale, allowance, tolerance
    cdef public double threshold
    cdef public long long added
    cdef readonly double[::1] previous
    cdef double[::1] values, noises
    cdef readonly double[:, ::1] block
    cdef double[:, ::1] window
    cdef readonly double[:, :, ::1] last_blocks

    cpdef void reset(self) noexcept
    @cython.locals(limit=double, innovation=double, has_any=bint)
    cpdef long long add(self, double[::1] innovations, Py_ssize_t at) noexcept
    @cython.locals(change=double)
    cdef void _read_regressors(self, Py_ssize_t at) noexcept
    @cython.locals(failed="long long", length="long long", least=double)
    cdef long long _finish_blocks(self) noexcept
    @cython.locals(highest=double, product=double)
    cdef double _highest_statistic(self) noexcept
