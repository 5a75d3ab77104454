from models cimport libm as math

cdef double _LEAST_COS_PITCH

cpdef void turn_attitude(double[::1] x, Py_ssize_t first, double dt, double[::1] x_next, double[:, ::1] F) noexcept

cdef class Motion:
    cdef double[::1] x, u, x_next
    cdef double[:, ::1] F, Q

    cdef void _add_process_noise(self, Py_ssize_t level, Py_ssize_t rate, double intensity, double dt) noexcept
    cdef void _integrate(self, Py_ssize_t level, Py_ssize_t rate, double dt) noexcept

cdef class TrendMotion(Motion):
    cdef double[::1] intensities

    cpdef void step(self, double dt)

cdef class MultirotorMotion(Motion):
    cdef Py_ssize_t z, vz, roll, p
    cdef double height_intensity, climb_intensity, attitude_intensity, rate_intensity

    cpdef void step(self, double dt)

cdef class QuadrotorMotion(Motion):
    cdef Py_ssize_t position, velocity, attitude, rates, first_rotor
    cdef bint estimates_rotors
    cdef double mass, gravity, arm, torque_ratio, jx, jy, jz, speed_intensity, rotor_intensity

    cpdef void step(self, double dt)
    cdef double _lift(self, Py_ssize_t rotor) noexcept
    cdef void _advance_velocity(self, double dt) noexcept
    cdef void _advance_rates(self, double dt) noexcept
