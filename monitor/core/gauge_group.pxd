cimport cython

from models cimport libm as math
from monitor.core.blocks cimport Debounce, Hysteresis
from monitor.core.findings cimport Assessment
from monitor.core.gauge cimport Gauge
from monitor.core.samples cimport Sample

cdef object OK, WARNING, CRITICAL

@cython.final
cdef class Alarm:
    cdef readonly Hysteresis threshold
    cdef readonly Debounce debounce

    cdef bint update(self, double t, double ppr) noexcept
    cdef void skip_delay(self) noexcept

@cython.final
cdef class Alarms:
    cdef readonly Alarm warning, critical, outright

    cdef object update(self, double t, double ppr)
    cdef object status(self)
    cdef bint is_violated(self) noexcept
    cdef void reset(self) noexcept

@cython.final
cdef class GaugeGroup:
    cdef readonly list[Gauge] gauges
    cdef readonly Alarms alarms
    cdef readonly double ppr, series, weighted, forecast, time_to_limit
    cdef readonly object alarm
    cdef object function
    cdef bint is_weighted, is_minimum
    cdef long horizon, lookahead
    cdef double critical_below, product, mean

    cpdef void restart(self, Sample sample)
    cpdef void grade(self, Assessment assessment)
    cdef double _predict_ppr(self, long steps, bint is_searching)
    @cython.locals(safe=long, failed=long, middle=long)
    cdef double _steps_to_limit(self)
    @cython.locals(product=double, least=double, total=double, weight=double)
    cdef double _combine(self)
    cdef double _by_function(self, function)
