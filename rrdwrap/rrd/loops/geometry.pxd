cdef class Geometry:
    cdef object layout
    cdef bytes definitions
    cdef long long live_at, live_bytes, pointers_at, file_bytes, row_bytes, sources, archives
    cdef int time_bytes, pointer_bytes
    cdef bint big_endian, swapped
    cdef long long[::1] rows_at, rows, resolutions
