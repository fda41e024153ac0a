from rrdwrap_plugins.loops.auto_history cimport History

cdef int like_days(History* history) noexcept
cdef void recurring_levels(History* history, double* levels) noexcept
cdef double held_on_day(History* history, long long day, double side) noexcept
cdef double often_held(History* history, double side) noexcept
