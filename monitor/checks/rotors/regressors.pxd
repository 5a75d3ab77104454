cimport cython

from models cimport libm as math
from monitor.checks.phase cimport FlightPhase
from monitor.checks.rotors.motors cimport Motors
from monitor.core.blocks cimport blend, low_pass_gain
from monitor.core.samples cimport Signal

cdef Py_ssize_t _CONSTANT, _LOAD, _CLIMB, _DRAG, _DRAG_X, _DRAG_Y, _INFLOW, _SPIN_UP, _RATE
cdef Py_ssize_t _ANGULAR_ACCELERATION
cdef double _GRAVITY, _DRAG_LAG, TIMEOUT, _STEEP_TILT

@cython.final
cdef class Regressors:
    cdef FlightPhase flight
    cdef Motors motors
    cdef Signal ax, ay, az
    cdef readonly double[::1] values, thrusts, impulses, commands, rates
    cdef public double force_x, force_y, force_z, force_count
    cdef public double stepped_at, commanded_at, climb, yaw_command

    cdef void interrupt(self) noexcept
    cdef void accumulate(self, double t) noexcept
    @cython.locals(total=double, yaw_command=double)
    cdef double step(self, double t)
    @cython.locals(upward=double, load=double)
    cdef void _update_values(self, double dt)
