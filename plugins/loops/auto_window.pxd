cdef enum:
    WINDOW_ROOM = 31
    TRAIL_ROOM = 256

cdef struct Window:  # the latest known samples
    double count
    double next
    double arrived[WINDOW_ROOM]
    double ordered[WINDOW_ROOM]

cdef struct Trail:  # the latest deviations, unknown ones too, for looking back from an alert
    double count
    float deviations[TRAIL_ROOM]

cdef double clip(double value, double low, double high) noexcept
cdef double median(double* values, int count) noexcept
cdef void slide(Window* window, double value, int size) noexcept
cdef double window_median(Window* window) noexcept
cdef double window_mean(Window* window) noexcept
cdef void extend(Trail* trail, double deviation) noexcept
cdef double jump_at(Trail* trail, int age) noexcept
cdef int look_back(Trail* trail, double before, double after, double most) noexcept
