from libc.math cimport NAN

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

cdef void begin_slot(History* history, long long slot)
cdef void store(History* history, long long slot, double level, double flag)
cdef void earlier_days(History* history, long long slot, double* levels)

# Each slot calls these hundreds of times, so they are here to be inlined.

cdef inline bint is_weekend(long long day):
    return (day + 3) % 7 >= 5  # day 0 was a Thursday

cdef inline int relation(long long day, int age):
    if age % 7 == 0:
        return SAME_WEEKDAY
    return LIKE_DAY if is_weekend(day) == is_weekend(day - age) else UNLIKE_DAY

cdef inline double level_at(History* history, long long slot):
    if 0 < history.slot - slot < HISTORY_ROOM:
        return history.levels[slot % HISTORY_ROOM] + history.base
    return NAN

cdef inline double flag_at(History* history, long long slot):
    cdef int mark = history.alerted[slot % HISTORY_ROOM]
    return mark - 2 if mark else 0
