from libc.math cimport copysign, exp, fabs, log, sqrt

cdef enum:
    PATTERN_DAYS = 21
    PATTERN_HOURS = PATTERN_DAYS * 24
    PARTS = 12  # of an hour

cdef struct Pattern:
    long long hour  # the one being filled, by the local clock
    long long trusted  # hours from this one on belong to an open event
    long long seen  # a bit for each of its parts that has a sample
    double learned  # hours
    double size  # their mean magnitude
    double negative  # the share of them below zero
    double flat  # their recent level, whatever the time of day
    double knee  # the scale is logarithmic above this. 0 makes it linear
    double usual[3]  # on like days, in the last hour, this and the next
    # The rest are on the scale.
    double yesterday  # in this hour
    double expected[3]
    double mismatch[2]  # the recent errors of `usual` and of `yesterday`
    double guessed  # whether `usual` is from days of the other kind
    double drift  # how far the last hours lay from the pattern
    double disagreement  # between `usual` and `yesterday`, in the last hours
    double miss  # the mean size of the last week's errors
    double middle, swing  # the last day's mean of `usual`, and its mean distance from that
    double lag, lasting_miss  # the error of the last few hours, and its mean size
    float parts[PARTS]  # the latest sample of each
    float medians[PATTERN_HOURS]

cdef void turn_hour(Pattern* p, long long hour, bint normal)
cdef bint adopt_level(Pattern* p, double hours)

cdef inline void note(Pattern* p, double value, double share_of_hour):
    cdef int part = <int>(share_of_hour * PARTS)
    p.parts[part] = value
    p.seen |= 1 << part

cdef inline double to_scale(Pattern* p, double value):
    """A small relative change is about as large on the scale, which is safe at zero."""
    if not p.knee:
        return value / p.size if p.size else 0.0
    cdef double knees = min(fabs(value) / p.knee, 1e100)
    return copysign(log(knees + sqrt(knees * knees + 1)), value)

cdef inline double from_scale(Pattern* p, double level):
    if not p.knee:
        return level * p.size
    cdef double grown = exp(min(level if p.negative else max(level, 0.0), 230.0))
    return p.knee * (grown - 1 / max(grown, 1e-100)) / 2
