from rrdwrap_plugins.loops.auto_window cimport Window

cdef enum:
    RECORD_DAYS = 15
    MEAN_SAMPLES = 24

cdef struct Extremes:  # pairs are the lowest, negated, then the highest
    double daily[RECORD_DAYS][2]
    double overall[2]

cdef struct Records:
    Extremes samples
    Extremes means
    Window window
    double pending[MEAN_SAMPLES]  # means that still overlap the window
    long long count

cdef struct Breach:  # a record that has been broken
    double side  # or 0
    double level
    double middle  # of the former range

cdef Breach broken_record(Records* records, double value, long long per_day, double least) noexcept
