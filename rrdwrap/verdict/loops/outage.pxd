from rrdwrap.verdict.loops.common cimport Finding, Given
from rrdwrap.verdict.loops.past cimport Past
from rrdwrap.verdict.loops.spell cimport Spell

cdef struct Outage:
    Spell spell[1]
    double edge  # at or below which the spell's samples are dead
    double dip  # its first sample
    double needed  # dead samples in a row
    double dead_seconds  # lately, as a sum that fades
    bint was_idle  # whether they were many when this spell began
    bint is_bursty  # whether the series was often near zero then
    double missed  # seconds at zero that should have been busy
    double before[2]  # the last two samples

cdef bint find_outage(Outage* s, Finding* found, Past* past, Given* given) noexcept
