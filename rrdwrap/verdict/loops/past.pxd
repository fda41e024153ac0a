from libc.math cimport NAN

from rrdwrap.verdict.loops.common cimport Given

cdef enum:
    DAYS = 14
    HOURS = DAYS * 24

cdef struct Past:
    long long hour  # the one being filled, by the local clock
    float extremes[HOURS][2]  # each hour's, or NaN
    double this_hour[2]  # its extremes so far
    double records[2]  # those of all the hours before it
    double known  # how many of those hours have values
    double size  # the mean of their absolute levels
    double weekdays  # known hours on weekdays, ever
    double span  # of the last sample
    double unsettled  # rows to come before the records hold for rows as fine as these

cdef void turn_hour(Past* past, Given* given) noexcept
cdef void learn(Past* past, double value) noexcept

cdef inline bint is_weekend(long long hour) noexcept:
    return (hour // 24 + 3) % 7 >= 5  # day 0 was a Thursday

cdef inline bint has_records(Past* past) noexcept:
    return past.known >= 24 and past.unsettled <= 0

cdef inline double extreme(Past* past, long long age, int up) noexcept:
    """Of the hour that began `age` hours before this one."""
    return past.extremes[(past.hour - age) % HOURS][up] if 0 < age <= HOURS else NAN
