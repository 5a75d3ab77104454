from models cimport libm as math
from monitor.core.check cimport Check
from monitor.core.ekf cimport Ekf
from monitor.core.findings cimport Assessment
from monitor.core.samples cimport Sample, Signal

cdef double _FALLING_SPEED, _DOUBT_SECONDS, _CLEAR_HEIGHT, _CLEAR_SECONDS, _INVERTED_SECONDS

cdef class Phase(Check):
    cdef Signal airborne

    cdef bint is_said_to_fly(self) noexcept

cdef class Flight(Phase):
    cdef Ekf ekf
    cdef Py_ssize_t z, vz, roll, p
    cdef double fall_deadline, height, climb, upright
    cdef public double flown_at, rested_at, ground, falling_for, inverted_for
    cdef public bint is_clear_of_ground

    cdef double rate(self, Py_ssize_t axis) noexcept
