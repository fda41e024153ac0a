from rrdwrap_plugins.loops.auto_history cimport History

cdef enum:
    FLAT, DAILY, WORKWEEK, WEEKLY, MODELS

cdef enum:
    PEAK_DAYS = 14
    LAG_ROOM = 8

cdef struct Limits:  # on the log scale
    double centre
    double below  # distances from the centre
    double above
    double noise  # the distance that noise alone asks for

cdef struct Band:
    Limits before  # of the previous slot
    Limits now
    double knee  # the log scale is linear below this size
    double learned  # slots
    double judged  # slots whose error was measured
    double flat
    double shapes[MODELS][3]
    double forecasts[MODELS]
    double offsets[MODELS]
    double errors[MODELS]
    double blend
    double residuals[LAG_ROOM]
    double drifts[LAG_ROOM]
    double misses[LAG_ROOM]
    double drift
    double covariance
    double variance
    double spread
    double hourly[24]
    double peaks[2][PEAK_DAYS]
    double tails[2]

cdef double to_log(Band* band, double value) noexcept
cdef double from_log(Band* band, double value) noexcept
cdef void forecast(Band* band, History* history, double change, double spreads) noexcept
cdef void learn(Band* band, History* history, double level, bint alerting, bint suspect) noexcept
cdef void adopt(Band* band, History* history, long long since) noexcept
