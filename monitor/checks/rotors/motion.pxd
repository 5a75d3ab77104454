cimport cython

from models cimport libm as math
from monitor.checks.motors cimport Motors
from monitor.checks.phase cimport Flight
from monitor.core.samples cimport Signal

cdef Py_ssize_t CLIMB, DRAG, DRAG_X, DRAG_Y, INFLOW, LOAD, ONE, RATE, SPIN_UP, TURNING
cdef double GRAVITY, _COAST_SECONDS, _UPRIGHT

cdef class Motion:
    cdef Flight flight
    cdef Motors motors
    cdef Signal ax, ay, az
    cdef readonly double[::1] terms, thrusts, impulses, commands, rates
    cdef public double force_x, force_y, force_z, forces
    cdef public double stepped_at, commanded_at, climb, yaw_command

    cdef void interrupt(self) noexcept
    cdef void take(self, double t) noexcept
    @cython.locals(total=double, yaw_command=double)
    cdef double step(self, double t)
    @cython.locals(upward=double, load=double)
    cdef void _fill_terms(self, double dt)
