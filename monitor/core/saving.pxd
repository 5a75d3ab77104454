cpdef save(part)
