from rrdwrap.columns cimport Sample, Scores
from rrdwrap_plugins.auto.finding cimport Finder, Finding
from rrdwrap_plugins.auto.shift cimport Settings, Shift

cdef struct Brief:
    Shift shift[1]
    Finder finder[1]
    Finding found[1]  # in the latest sample
    Finding opening[1]  # of the open event
    double flag  # of that event, brief or not
    bint lasting  # whether the shift test has taken it over
    double quiet  # normal samples in a row during it
    double age  # samples since the last change

cdef void judge_brief(Brief* brief, Settings* settings, Sample* sample, Scores* out)
