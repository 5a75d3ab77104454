# Python's `math` in C. With `from models cimport libm as math` in its .pxd file, a module's
# `math.sqrt` is a C call. It holds declarations only, so nothing is imported at run time.

cdef extern from "<math.h>" nogil:
    const double inf "((double)INFINITY)"
    const double nan "((double)NAN)"
    const double pi "3.141592653589793"
    const double tau "6.283185307179586"

    bint isfinite(double)
    bint isinf(double)
    bint isnan(double)

    double acos(double)
    double atan2(double, double)
    double copysign(double, double)
    double cos(double)
    double erfc(double)
    double exp(double)
    double floor(double)
    double hypot(double, double)
    double log(double)
    double sin(double)
    double sqrt(double)
    double tan(double)
