from rrdwrap.verdict.loops.common cimport Finding, Given
from rrdwrap.verdict.loops.past cimport Past

cdef struct Filling:
    long long hour  # of the last look
    double least_room  # in the open event
    double shrunk_at  # when it was last seen to be on course
    double patience  # seconds for which it may pause
    double tight  # samples in a row with next to no room

cdef void find_filling(Filling* s, Finding* found, Past* past, Given* given) noexcept
