from rrdwrap.verdict.loops.common cimport Finding, Given
from rrdwrap.verdict.loops.past cimport Past

cdef struct Ceiling:
    double since  # when the present flat stretch began
    double rows  # in it
    double mean
    double longest  # such stretch at a busy level, which fades
    double latest  # a longer one that does not count yet
    double latest_since
    double samples  # at full resolution
    double last  # sample
    double last_flat  # when the open event's top was last held
    double above  # samples in a row above that top

cdef void find_ceiling(Ceiling* s, Finding* found, Past* past, Given* given, double stuck) noexcept
