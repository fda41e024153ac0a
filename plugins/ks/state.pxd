# The state is this head, then for the older and the newer window a ring and its sorted copy.
cdef struct Head:
    double slot  # of the rings' oldest sample
    double skipped  # samples since the last that was taken
    double lead  # the statistic times the window's length

cdef inline Head* head_of(double* own):
    return <Head*>own
