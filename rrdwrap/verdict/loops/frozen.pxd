from rrdwrap.verdict.loops.common cimport Finding, Given
from rrdwrap.verdict.loops.past cimport Past

cdef struct Frozen:
    double value
    double stuck  # the value of the last event, once that is over
    double since
    double repeats  # of it so far
    double samples  # learned from, up to a week's
    double still  # the share of those that repeated the one before
    double longest  # run of repeats, which fades

cdef bint find_frozen(Frozen* s, Finding* found, Past* past, Given* given) noexcept
