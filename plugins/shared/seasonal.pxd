from rrdwrap_plugins.shared.pattern cimport Pattern
from rrdwrap_plugins.shared.sliding cimport Floor

cdef struct Adjustment:  # follows the rule's own numbers in the state
    double centre  # what the rule sees when the series is as expected
    double unit  # and for a change of 1 on the pattern's scale. 0 while there is no pattern
    double expected  # for the latest sample, on that scale
    double previous  # sample
    Floor floor[1]  # adjusting hides the grain of a count, so it is learned here
    Pattern pattern[1]

cdef inline Adjustment* adjustment_at(double* place):
    return <Adjustment*>place
