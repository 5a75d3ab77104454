from models cimport libm as math

cpdef bint usable(double value) noexcept
cpdef double wrap(double angle) noexcept
cpdef double difference(double value, double origin, bint is_angle) noexcept
