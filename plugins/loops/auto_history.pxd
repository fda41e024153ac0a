cdef enum:
    DAYS = 28
    HISTORY_ROOM = (DAYS + 1) * 48

cdef enum:  # how an earlier day relates to this one
    SAME_WEEKDAY, LIKE_DAY, UNLIKE_DAY

cdef struct History:
    long long per_day  # slots
    long long slot  # the one being filled, by the local clock
    long long blurred  # the last that came from a row of over an hour
    double base  # added to every level, so that the whole history follows slow growth
    float levels[HISTORY_ROOM]  # each slot's mean on the log scale, or NaN
    unsigned char alerted[HISTORY_ROOM]  # 0, or 2 plus the flag

cdef bint is_weekend(long long day) noexcept
cdef int relation(long long day, int age) noexcept
cdef void begin_slot(History* history, long long slot) noexcept
cdef double level_at(History* history, long long slot) noexcept
cdef double flag_at(History* history, long long slot) noexcept
cdef void store(History* history, long long slot, double level, double flag) noexcept
cdef void earlier_days(History* history, long long slot, double* levels) noexcept
