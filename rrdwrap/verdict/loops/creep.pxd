from rrdwrap.verdict.loops.common cimport Finding, Given
from rrdwrap.verdict.loops.past cimport Past

cdef enum:
    PARTS_A_DAY = 4
    PARTS = 29 * PARTS_A_DAY

cdef struct Creep:
    long long part  # the one being filled
    float means[PARTS]  # or NaN
    double total
    double count
    double furthest  # change of the open event
    double swing  # how far the days of the week before it lay from its baseline
    double back  # samples in a row at the old level
    double advanced_at  # when that last grew

cdef void find_creep(Creep* s, Finding* found, Past* past, Given* given, bint withheld) noexcept
