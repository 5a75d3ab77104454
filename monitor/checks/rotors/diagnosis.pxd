cimport cython

from models cimport libm as math
from monitor.checks.motors cimport Motors
from monitor.checks.rotors.airframe cimport LearntAirframe
from monitor.checks.rotors.balance cimport Balance
from monitor.checks.rotors.speeds cimport Speed

cdef double _SUPPORT_SHARE, _SUSPICION, _PAIR_MARGIN, _PERSISTENCE, _CLEARLY_BETTER
cdef double _LEAST_LOSS, _SUDDEN_LOSS, _USELESS_STD, _FITS, _GUST

cdef class Diagnosis:
    cdef Motors motors
    cdef LearntAirframe airframe
    cdef list[Speed] speeds
    cdef readonly double[::1] losses, proved_for
    cdef double proof, support
    cdef readonly Py_ssize_t first, second
    cdef public Py_ssize_t rival
    cdef readonly double strength
    cdef public bint is_suspect

    cdef void forget(self) noexcept
    @cython.locals(count=long)
    cdef long weak_rotors(self) noexcept
    cdef void update(self, double dt)
    @cython.locals(least_misfit=double, strength=double)
    cdef void _search(self, Balance balance, double least_loss)
    @cython.locals(score=double, support=double, witness=double)
    cdef double _strength(self, Balance balance, double least_loss)
    cdef void _accept(self, Balance balance)
    @cython.locals(only=Py_ssize_t, loss=double)
    cdef void _follow(self, Balance balance)
    @cython.locals(least_misfit=double, rival=Py_ssize_t, loss=double)
    cdef void _look_for_a_rival(self, Balance balance, Py_ssize_t weak)
    cdef bint _is_twin(self, Py_ssize_t one, Py_ssize_t other) noexcept
