cdef enum Outcome:
    GOES_ON, RECOVERED, BECAME_NORMAL

cdef struct Episode:
    double flag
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
cdef void begin(Episode* e, Patience* p, double flag, double lasted, double* out) noexcept
cdef Outcome follow(
    Episode* e, Patience* p, double value, bint back, double time, double since, double* out
) noexcept
