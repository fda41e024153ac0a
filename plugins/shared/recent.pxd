cdef enum:
    BLOCKS = 64  # a power of two
    WINDOW_BLOCKS = 16  # the most that a test's window may take

cdef struct Recent:  # sums of the latest standardised residuals, `stride` of them to a block
    double blocks[BLOCKS]
    double newest  # the block being filled
    double filled
    double last
    double power  # running means of z(t)^2 and z(t) z(t-1)
    double echo

cdef void push(Recent* r, double z, double stride)
cdef void forget(Recent* r)
cdef void learn_correlation(Recent* r, double z, double memory)
cdef double correlation_length(Recent* r)
cdef double total(Recent* r, int first, int count)
cdef double mean_shift(Recent* r, int blocks, double stride)
