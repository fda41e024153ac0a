cdef struct Scale:
    double knee  # the scale is linear below this size. 0 until a value has not been zero
    double gain  # makes a small relative change about as large on the scale

cdef struct Size:  # of the last week's slots
    double count
    double above  # the mean of their positive parts
    double below
    double nonzero  # how many were not zero
    double log_size  # their mean logarithm

cdef struct Grain:  # how a series that mostly stands still moves when it does
    double last
    double samples
    double still  # the share of samples that equal the one before
    double moves
    double log_move  # the mean logarithm of the others' differences

cdef double to_log(Scale* scale, double value)
cdef double from_log(Scale* scale, double value)
cdef Scale first_scale(double value)
cdef void learn_size(Size* size, double value, double memory)
cdef Scale fit_scale(Size* size, Grain* grain)
cdef void learn_grain(Grain* grain, double value, double memory)
cdef double trivial_move(Grain* grain)
cdef double least_change(
    Scale* scale, Grain* grain, double centre, double side, double change
)
