from rrdwrap_plugins.loops.auto_finding cimport Finder, Finding
from rrdwrap_plugins.loops.auto_shift cimport Settings, Shift

cdef struct Brief:
    Shift shift
    Finder finder
    Finding found  # in the latest sample
    Finding opening  # of the open event
    double flag  # of that event, brief or not
    bint lasting  # whether the shift test has taken it over
    double quiet  # normal samples in a row during it
    double age  # samples since the last change

cdef void judge_brief(Brief* brief, Settings* settings, double* sample, double* scores) noexcept
