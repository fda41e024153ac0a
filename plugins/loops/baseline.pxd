from rrdwrap_plugins.loops.spread cimport Grain

cdef struct History:  # followed in the state by its ring of block means
    double count  # of slots in use
    double slot  # the next to be written
    double anchor  # the sums are taken about this, to keep their precision
    double total
    double squares
    double pending  # samples in the unfinished block
    double pending_mean
    double pending_squares
    double within  # the variance inside a block
    double mean
    double sd

cdef struct Floor:
    Grain grain
    double span
    double stale  # samples until the baseline holds no coarser rows
    double jitter  # the mean move between rows of this span
    double moves
    double coarse  # samples seen from coarse rows, as far as remembered
    double zeros  # the share of them that were 0
    double power  # their mean square

cdef double bounded(double value) noexcept
cdef double* ring_of(History* h) noexcept
cdef void remember(History* h, double value, double slots, double block) noexcept
cdef void prime(History* h, double mean, double sd, double slots) noexcept
cdef void learn_floor(Floor* f, double value, double span, double memory) noexcept
cdef double least_noise(Floor* f, double level, double jitter_share) noexcept
