from libc.math cimport NAN

from rrdwrap.verdict.loops.common cimport Given

cdef enum:
    DAYS = 14
    HOURS = DAYS * 24

cdef struct Past:
    long long hour  # the one being filled, by the local clock
    float extremes[HOURS][2]  # each hour's, or NaN
    double filling[2]  # those of this hour so far
    double records[2]  # those of all the hours before it
    double known  # how many of them there are
    double size  # the mean of their absolute levels

cdef bint turn_hour(Past* past, Given* given) noexcept
cdef void learn(Past* past, double value) noexcept

cdef inline double extreme(Past* past, long long age, int up) noexcept:
    """Of the hour that began `age` hours before this one."""
    return past.extremes[(past.hour - age) % HOURS][up] if 0 < age <= HOURS else NAN
