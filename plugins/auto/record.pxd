from rrdwrap_plugins.auto.window cimport Window

cdef enum:
    RECORD_DAYS = 15
    MEAN_BLOCKS = 12  # of five minutes, or of one sample if that is longer
    PENDING_ROOM = 24

cdef struct Extremes:  # pairs are the lowest, negated, then the highest
    double daily[RECORD_DAYS][2]
    double overall[2]
    double trend[2]  # how far two days of the last week went past the week before

cdef struct Records:
    Extremes samples[1]
    Extremes means[1]
    Window blocks[1]
    double jitter  # mean distance of the last samples from their median
    double total  # of the block being filled
    double pending[PENDING_ROOM]  # the latest means, which must not hide a slow climb
    long long count

cdef struct Breach:  # a record that has been broken
    double side  # or 0
    double level
    double middle  # of the former range

cdef Breach broken_record(
    Records* records, double value, bint recurs, double latest, double step, double least
)
