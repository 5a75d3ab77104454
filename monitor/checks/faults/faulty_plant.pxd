cimport cython

from models cimport libm as math
from monitor.core.numerics cimport difference
from monitor.core.plant_calls cimport PlantCalls

cdef long _MOST_MOVES

@cython.final
cdef class PlantAtSize:
    cdef double change
    cdef Py_ssize_t actuator
    cdef double[::1] x, x_next, u, y
    cdef double[:, ::1] F, Q, H
    cdef PlantCalls calls
    cdef object step_plant
    cdef bint is_measured_linearly

    cdef void step(self, double[::1] x, double[:, ::1] inputs, Py_ssize_t at, double dt)
    cdef void measure(self, double[::1] x)

@cython.final
cdef class FaultyPlant:
    cdef object model, fault
    cdef unsigned char[::1] state_angles, output_angles
    cdef double[:, ::1] F, Q, H
    cdef double[::1] D, y, E
    cdef bint has_grid, is_parameter
    cdef dict plants
    cdef PlantAtSize lower, upper
    cdef double selected
    cdef public long point

    cdef void reset(self)
    @cython.locals(share=double)
    cdef void step(self, double[::1] x, double change, double[:, ::1] inputs, Py_ssize_t at, double dt)
    cdef void measure(self, double[::1] x, double change)
    cdef double _select(self, double change)
    cdef bint _move_to(self, long point)
    cdef PlantAtSize _plant_at(self, long point)
