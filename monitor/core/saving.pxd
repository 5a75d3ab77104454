cpdef save(part)
cdef dict _by_key(saved)
cdef _get(part, str path)
