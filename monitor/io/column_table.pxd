cimport cython

cdef double ABSENT, LATEST_TIME

@cython.locals(column=Py_ssize_t, row=Py_ssize_t, cells=list, missing=double, value=double)
cpdef bint fill_table(double[:, ::1] table, list columns, Py_ssize_t dense) except -1
