cdef struct Spread:
    double sd  # root mean square of the clipped residuals
    double weight  # how many samples `sd` stands for

cdef struct Grain:
    double last
    double size  # about the smallest recent move
    double share  # of samples that moved
    double moves

cdef double clip(double value, double limit) noexcept
cdef double sigmas(double residual, double sd) noexcept
cdef void learn_spread(Spread* s, double residual, double floor, double memory) noexcept
cdef void learn_grain(Grain* g, double value, double memory) noexcept
cdef double noise_floor(Grain* g, double level) noexcept
