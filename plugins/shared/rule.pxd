from rrdwrap.columns cimport Sample, Scores
from rrdwrap_plugins.shared.episode cimport Patience

cdef class Rule:
    cdef readonly Py_ssize_t size
    cdef Patience patience[1]

    cdef void judge(self, double* own, Sample* sample, double forecast, Scores* out)
    cdef void preview(self, double* own, Sample* sample)
    cdef void recentre(self, double* own)
    cdef void restart_at(self, double* own, double mean, double sd)
    cdef void assume_noise(self, double* own, double sd)
    cdef object describe(self, double* own)
