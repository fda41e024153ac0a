cdef struct Scale:
    double knee  # the scale is linear below this size. 0 until a value has not been zero
    double gain  # makes a small relative change about as large on the scale

cdef struct Grain:  # how a series that mostly stands still moves when it does
    double last
    double samples
    double still  # the share of samples that equal the one before
    double moves
    double log_move  # the mean logarithm of the others' differences

cdef double to_log(Scale* scale, double value) noexcept
cdef double from_log(Scale* scale, double value) noexcept
cdef Scale fit_scale(double size, double two_sided, double trivial) noexcept
cdef void learn_grain(Grain* grain, double value, double memory) noexcept
cdef double trivial_move(Grain* grain) noexcept
cdef double least_change(Scale* scale, Grain* grain, double centre, double side, double change) noexcept
