from rrdwrap_plugins.auto.history cimport History

cdef int like_days(History* history)
cdef void recurring_levels(History* history, double* levels)
cdef double held_on_day(History* history, long long day, double side)
cdef double often_held(History* history, double side)
cdef double lowest_level(History* history)
