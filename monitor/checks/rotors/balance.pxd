cimport cython

from models cimport libm as math
from monitor.checks.phase cimport Flight

cdef double GRAVITY, _MATCH_SECONDS, _JITTER_SECONDS, _COAST_SECONDS, _CALM_JITTER, _MOST_STRETCH, _LEAST_LOAD

cdef class Balance:
    cdef public double matched, weighed, climb, upright, jitter, hover, collective, spread, lean
    cdef readonly double[::1] quick, thrust, needed, curve, inertia, levers
    cdef readonly double[:, ::1] spin
    cdef readonly double full_command, weight, smoothing

    cdef void clear_scales(self) noexcept
    cdef void weigh(self, double dt, Flight flight, double[::1] commands, Py_ssize_t count) noexcept

@cython.locals(below=Py_ssize_t)
cdef double _thrust_at(double[::1] curve, double command) noexcept
