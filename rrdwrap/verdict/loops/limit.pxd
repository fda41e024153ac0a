from rrdwrap.verdict.loops.common cimport Finding, Given
from rrdwrap.verdict.loops.past cimport Past
from rrdwrap.verdict.loops.spell cimport Spell

cdef struct Limit:
    Spell spell[1]
    double side
    double last_past  # when a sample last was

cdef void find_limit(Limit* s, Finding* found, Past* past, Given* given, bint critical) noexcept
cdef bint is_in_use(Limit* s, double* limits) noexcept
