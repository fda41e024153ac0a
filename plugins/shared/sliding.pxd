from rrdwrap_plugins.shared.noise cimport Grain, learn_grain, noise_floor

cdef struct History:  # followed in the state by its ring of block means
    double count  # of slots in use
    double slot  # the next to be written
    double anchor  # the sums are taken about this, to keep their precision
    double total
    double squares
    double pending  # samples in the unfinished block
    double pending_total  # about `mean`
    double pending_squares
    double within  # the variance inside a block
    double mean
    double sd

cdef struct Floor:
    Grain grain[1]
    double span
    double stale  # samples until the baseline holds no coarser rows
    double jitter  # the mean move between rows of this span
    double moves
    double coarse  # samples seen from coarse rows, as far as remembered
    double zeros  # the share of them that were 0, with extra weight on each return to 0
    double power  # their mean square

cdef void remember_slot(History* h, double value, double slots)
cdef void close_block(History* h, double slots)
cdef void prime(History* h, double mean, double sd, double slots)
cdef void learn_coarseness(Floor* f, double value, double span, double memory)
cdef double coarse_noise(Floor* f, double floor, double jitter_share)

cdef inline double* ring_of(History* h):
    return <double*>(h + 1)

# The usual case of each is inline.

cdef inline void remember(History* h, double value, double slots, double block):
    """Add a sample. The window is `slots` means of `block` samples, and exact if `block` is 1."""
    if block == 1:
        remember_slot(h, value, slots)
        return
    if h.count + h.pending == 0:
        h.mean = value
    cdef double move = value - h.mean
    h.pending += 1
    h.pending_total += move
    h.pending_squares += move * move
    if h.pending >= block:
        close_block(h, slots)

cdef inline bint all_fine(Floor* f):
    """Whether coarse rows are no longer remembered."""
    return f.coarse + f.stale <= 0

cdef inline void learn_floor(Floor* f, double value, double span, double memory):
    """`memory` is how many samples the baseline holds."""
    if span > 1 or not all_fine(f):
        learn_coarseness(f, value, span, memory)
    learn_grain(f.grain, value, memory)

cdef inline double least_noise(Floor* f, double level, double jitter_share):
    cdef double floor = noise_floor(f.grain, level)
    return floor if all_fine(f) else coarse_noise(f, floor, jitter_share)
