cimport cython

from monitor.checks.sensors.channel cimport Channel
from monitor.checks.sensors.kinematics cimport KinematicTest
from monitor.core.check cimport Check
from monitor.core.findings cimport Assessment, Finding
from monitor.core.samples cimport Flag, Sample
from monitor.core.tracking cimport Tracking

cdef long FROZEN_REPEATS

cdef class FrozenSensorCheck(Check):
    cdef readonly object by_name
    cdef list[Channel] channels

cdef class AircraftSensorCheck(Check):
    cdef readonly object by_name, tests_by_name
    cdef Tracking tracking
    cdef object motors
    cdef list[Channel] channels
    cdef list[KinematicTest] tests
    cdef list[Flag] frozen_flags
    cdef Flag is_blind

    cdef void _report(self, Assessment assessment)

cdef void _add(Assessment assessment, tuple names, status, str fault)
