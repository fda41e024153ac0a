cdef enum Outcome:
    GOES_ON, RECOVERED, BECAME_NORMAL

cdef struct Episode:
    double flag
    double side  # the last flag that was not 0
    double age  # in known samples
    double calm  # how far the samples that are back lead those that are not
    double calm_since
    double weight  # of the two figures below, which describe the event's samples
    double mean
    double variance

cdef struct Patience:  # the settings
    double step
    double hold  # samples
    double adopt_after  # samples

cdef Patience patience_of(object detector, double adopt_after)
cdef bint spans_rows(double samples, double span) noexcept
cdef void begin(
    Episode* e, Patience* p, double flag, double time, double since, double* out
) noexcept
cdef Outcome follow(
    Episode* e, Patience* p, double value, bint back, double time, double since, double* out
) noexcept
