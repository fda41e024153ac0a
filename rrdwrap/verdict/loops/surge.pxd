from rrdwrap.verdict.loops.common cimport Finding, Given
from rrdwrap.verdict.loops.past cimport Past
from rrdwrap.verdict.loops.spell cimport Spell

cdef struct Surge:
    Spell spell[1]
    double record  # as it stood before the spell
    double peak  # of the spell
    double margin  # by which it must be passed
    double last_known  # the time of the sample before

cdef bint find_surge(Surge* s, Finding* found, Past* past, Given* given) noexcept
