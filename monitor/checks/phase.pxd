cimport cython

from models cimport libm as math
from monitor.core.check cimport Check
from monitor.core.ekf cimport Ekf
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Sample, Signal
from monitor.core.tracking cimport Tracked, Tracking

cdef double _FALLING_SPEED, _DOUBT_SECONDS, _CLEAR_HEIGHT
cdef double _HOVER_SECONDS, _SWAY, _OPENING_SECONDS, _IDLE_SIGNAL, _TIPPED, _WELL_CLEAR_HEIGHT
cdef double _LEVEL, _DROP

cdef class Phase(Check):
    cdef Signal airborne

    cdef bint is_said_to_fly(self) noexcept

cdef class Flight(Phase):
    cdef Ekf ekf
    cdef Py_ssize_t z, vz, roll, p
    cdef Tracking tracking
    cdef list[Tracked] aloft, leaning
    cdef list[Signal] commands
    cdef Signal z_signal, vz_signal, roll_signal, pitch_signal
    cdef readonly double height, climb
    cdef public double upright, nose_up, right_up
    cdef double fall_deadline
    cdef bint knows_climb
    cdef public double landed_at, landed_climb
    cdef public double rested_for, ground, risen, hovered_for, falling_for
    cdef public bint is_clear_of_ground, was_said_to_fly

    cdef double rate(self, Py_ssize_t axis) noexcept
    cdef bint is_well_clear(self) noexcept
    cdef bint _falls_after_landing(self, double t, bint is_said_to_fly) noexcept
    cdef void touch_down(self) noexcept
    @cython.locals(roll=double, pitch=double)
    cdef void _lean(self) noexcept
    cdef bint _has_lifted_off(self, double dt)
