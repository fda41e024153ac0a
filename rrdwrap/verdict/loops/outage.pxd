from rrdwrap.verdict.loops.common cimport Finding, Given
from rrdwrap.verdict.loops.past cimport Past
from rrdwrap.verdict.loops.spell cimport Spell

cdef struct Outage:
    Spell spell[1]
    double edge  # at or below which the spell's samples are dead
    double before[2]  # the last two samples

cdef bint find_outage(Outage* s, Finding* found, Past* past, Given* given) noexcept
