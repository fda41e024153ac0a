cdef enum:
    HISTORY_ROOM = 29 * 48  # four weeks and a day of half hours

cdef enum:  # which earlier days to consult
    EVERY_DAY, LIKE_DAYS, SAME_WEEKDAY

cdef struct History:
    double per_day  # slots
    double slot  # the one being filled, counted from 1970 by the local clock
    double first  # the oldest that counts
    float levels[HISTORY_ROOM]  # each slot's mean, or NaN
    unsigned char alerted[HISTORY_ROOM]  # 0, or 2 plus the flag

cdef void begin_slot(History* history, long long slot) noexcept
cdef double level_at(History* history, long long slot) noexcept
cdef double flag_at(History* history, long long slot) noexcept
cdef void store(History* history, long long slot, double level, double flag) noexcept
cdef double usual_level(History* history, long long slot, int days) noexcept
cdef double recurring_level(History* history, long long slot, double side) noexcept
