from rrdwrap_plugins.loops.episode cimport Patience

cdef class Rule:
    cdef readonly Py_ssize_t size
    cdef Patience patience

    cdef void judge(self, double* own, double* sample, double forecast, double* out) noexcept
    cdef void preview(self, double* own, double* sample) noexcept
    cdef void recentre(self, double* own) noexcept
    cdef dict describe(self, double* own)
