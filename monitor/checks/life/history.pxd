cimport cython

cdef Py_ssize_t _COUNT, _WORKED, _ELAPSED, _MEAN, _VARIANCE, _BATCH
cdef double _RESOLUTION

@cython.final
cdef class BinnedHistory:
    cdef double[:, ::1] table
    cdef Py_ssize_t size
    cdef public Py_ssize_t unmerged
    cdef public double total

    cpdef void clear(self) noexcept
    cpdef void add(self, double worked, double elapsed, double value)
    @cython.locals(last=Py_ssize_t, later=double, i=Py_ssize_t, column=Py_ssize_t)
    cdef void _merge_old_bins(self) noexcept
    @cython.locals(column=Py_ssize_t)
    cdef void _merge(self, Py_ssize_t into, Py_ssize_t other) noexcept
