from rrdwrap.verdict.loops.common cimport Finding, Given
from rrdwrap.verdict.loops.spell cimport Spell

cdef struct Loss:
    Spell most_lost[1]  # of rounds in which over half is
    double mean  # of about the last hour
    double usual  # the mean of about the last week, outside events
    double samples  # behind that
    double lossy  # samples with loss, since the last quiet hour
    double times  # runs of them
    double since  # the first of them
    double before  # what was usual then
    double last_lossy

cdef void find_loss(Loss* s, Finding* found, Given* given) noexcept
