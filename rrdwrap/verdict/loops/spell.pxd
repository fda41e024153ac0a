from rrdwrap.verdict.loops.common cimport Given

cdef enum:  # what one sample shows
    CLEAR, DOUBTFUL, BAD

cdef struct Spell:
    bint on
    bint lapsed  # whether a clear sample has come since the last bad one
    bint relapse  # whether it came soon after the spell before
    double since  # the first bad sample
    double clear_since  # the first of the clear ones since the last bad one
    double bad  # samples
    double run  # bad ones in a row
    double clear  # clear ones in a row
    double times  # runs of bad ones
    double last_end  # of the spell before
    double habit  # spells lately, as a count that fades

cdef void follow(Spell* spell, Given* given, int shows, double needed, double scattered) noexcept
cdef bint is_flapping(Spell* spell, Given* given) noexcept
cdef bint is_habit(Spell* spell, double earlier) noexcept
