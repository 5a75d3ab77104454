cimport cython

from monitor.core.blocks cimport Timer
from monitor.core.samples cimport Flag, Label, Sample

cdef double TIMEOUT

@cython.final
cdef class Layout:
    cdef readonly Label frame, published
    cdef readonly double[:, ::1] matrix
    cdef readonly str frame_in_use
    cdef readonly Timer flight, change
    cdef public long count
    cdef Label given
    cdef Flag has_loss
    cdef object vehicle
    cdef str _built_frame
    cdef long _built_count

    @cython.locals(count=long, is_flying=bint, differs=bint)
    cdef void update(self, Sample sample, long heard, double timeout)
    cdef void _build(self)
