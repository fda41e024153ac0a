from rrdwrap.columns cimport Sample, Scores

cdef enum Outcome:
    GOES_ON, RECOVERED, BECAME_NORMAL

cdef struct Run:  # samples beyond the band on one side, with some others among them
    double lead  # how far the first kind is ahead
    double count
    double since
    double shift  # their mean residual

cdef struct Episode:
    double flag
    double side  # the last flag that was not 0
    double age  # in known samples
    double calm  # how far the samples that are back lead those that are not
    double calm_since
    double weight  # of the two figures below, which describe the event's samples
    double mean
    double sd

cdef struct Patience:  # the settings
    double step
    double hold  # samples
    double adopt_after  # samples

cdef void tally(Run* run, double residual, double band, double time, double most)
cdef bint spans_rows(double samples, double span)
cdef void begin(
    Episode* e, Patience* p, double flag, double time, double since, Scores* out
)
cdef Outcome follow(
    Episode* e, Patience* p, Sample* sample, double value, bint back, double since, Scores* out
)

cdef inline Episode* episode_of(double* own):
    """A rule's state starts with its Episode."""
    return <Episode*>own
