cdef enum:
    PEAK_DAYS = 14
    MISS_ROOM = 4

cdef struct Spread:  # on the log scale
    double errors[MISS_ROOM]  # the forecast's, in the last two hours
    double miss  # their median
    double overall  # its mean size in the last week
    double lately  # and in the last day, with each hour's excess taken out
    double hourly[24]  # each hour's excess over the week's mean, as a share
    double peaks[2][PEAK_DAYS]  # each day's largest miss below and above, in usual errors
    double tails[2]  # their medians

cdef double usual_error(
    Spread* spread, long long slot, long long per_day, double dispersion
)
cdef double peak_limit(Spread* spread, int up, double usual)
cdef void note_miss(Spread* spread, long long slot, long long per_day, double error)
cdef void note_peak(Spread* spread, long long day, double usual)
cdef void learn_spread(
    Spread* spread, long long slot, long long per_day, double rate, double most, bint suspect
)
cdef void learn_hour(Spread* spread, long long slot, long long per_day)
cdef void begin_day(Spread* spread, long long day)
cdef void forget_peaks(Spread* spread, long long day)
