from rrdwrap.verdict.loops.common cimport Finding, Given
from rrdwrap.verdict.loops.past cimport Past

cdef struct Ceiling:
    double since  # when the present flat stretch began
    double rows  # in it
    double mean
    bint judged  # whether it has been compared with the past
    double last_flat  # when the open event's top was last held
    double above  # samples in a row above that top

cdef void find_ceiling(Ceiling* s, Finding* found, Past* past, Given* given) noexcept
