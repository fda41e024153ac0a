cdef enum:
    PEAK_DAYS = 14
    MISS_ROOM = 4

cdef struct Spread:
    double misses[MISS_ROOM]  # the forecast's errors in the last two hours
    double miss  # their median
    double overall  # its mean size
    double hourly[24]  # each hour's excess over that, as a share
    double peaks[2][PEAK_DAYS]  # each day's largest miss below and above, in usual errors
    double tails[2]  # their medians

cdef double usual_error(Spread* spread, int hour, double dispersion) noexcept
cdef void note_miss(Spread* spread, long long slot, long long per_day, double error) noexcept
cdef void note_peak(Spread* spread, long long day, double usual) noexcept
cdef void learn_spread(Spread* spread, int hour, double rate, double hourly_rate, double most) noexcept
cdef void begin_day(Spread* spread, long long day) noexcept
