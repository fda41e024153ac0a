from rrdwrap.columns cimport Scores
from rrdwrap.verdict.loops.common cimport Finding, Given
from rrdwrap.verdict.loops.past cimport Past

cdef struct Shift:
    double flag  # the detector's
    double since
    double change  # the mean of the last samples', as the logarithm of a ratio
    bint trailing  # whether the detector's flag only trails a trouble that is over
    double outside  # seconds for which the samples have borne it out again
    bint resumed  # whether it goes on after a quicker test's trouble is over
    double last_outside  # when a sample last bore it out
    double misled_until  # while it may take the return from an adopted outage for a shift

cdef void find_shift(Shift* s, Finding* found, Past* past, Given* given, Scores* detected) noexcept
cdef void overrule(Shift* s, Finding* found, Given* given, Scores* detected, bint over) noexcept
