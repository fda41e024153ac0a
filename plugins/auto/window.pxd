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

cdef double clip(double value, double low, double high)
cdef double median(double* values, int count)
cdef void slide(Window* window, double value, int size)
cdef double window_median(Window* window)
cdef double window_mean(Window* window)
cdef void extend(Trail* trail, double deviation)
cdef double jump_at(Trail* trail, int age)
cdef int look_back(Trail* trail, double before, double after, double most)
