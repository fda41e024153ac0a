from rrdwrap.verdict.loops.common cimport Finding, Given
from rrdwrap.verdict.loops.past cimport Past

cdef struct Filling:
    int hour  # of the last look
    float patience  # seconds for which it may pause
    double least_room  # in the open event
    double shrunk_at  # when it was last seen to be on course
    float last  # value
    float rush_from  # the value before it began to lose room fast
    float rush  # samples since then
    short pause  # the latest of those, which lost little or none
    short tight  # samples in a row with next to no room, counting up to three

cdef void find_filling(Filling* s, Finding* found, Past* past, Given* given) noexcept
