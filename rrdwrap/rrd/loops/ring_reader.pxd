from rrdwrap.rrd.loops.geometry cimport Geometry

cdef class RingReader:
    cdef public object path, layout, header
    cdef public int descriptor
    cdef public long long last_update, device
    cdef Geometry geometry
    cdef bytes live
    cdef long long ring_time
    cdef bint settled, held

    cpdef long long slot(self, archive, long long moment) except *
    cdef void read_ring(self, archive, long long first, long long count, char* target) except *
    cdef long long _index(self, archive) except *
    cdef long long _phase(self, long long shift, long long rings) noexcept
    cdef unsigned long long _pointer(self, long long index) noexcept
    cdef unsigned long long _number(self, long long at, int size) noexcept
    cdef bytes _find_geometry(self, bytes data, long long file_bytes)
    cdef void _take(self, bytes live) except *
    cdef void _settle_once(self) except *
    cdef void _settle(self) except *
    cdef bytes _read(self, long long size, long long offset)
    cdef long long _read_into(self, char* target, long long size, long long offset) except *
    cdef object failure(self)
    cdef object _changed(self)
