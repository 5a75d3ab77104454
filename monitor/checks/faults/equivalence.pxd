cimport cython

from monitor.checks.faults.faulty_plant cimport FaultyPlant
from monitor.checks.faults.history cimport History

cdef double _TOLERANCE, _LEAST_VARIANCE

@cython.final
cdef class Equivalence:
    cdef History history
    cdef list[FaultyPlant] plants
    cdef double max_step
    cdef double[::1] x
    cdef double[:, ::1] R, effects
    cdef readonly double[::1] weights
    cdef readonly double[:, ::1] products

    @cython.locals(variance=double)
    cpdef void reset(self)
    @cython.locals(effect=double, dt=double)
    cpdef void probe(self, Py_ssize_t at)
    cpdef bint holds(self, Py_ssize_t one, Py_ssize_t other) noexcept
