cdef struct Median:  # followed in the state by the taps in order, their times, and the taps sorted
    double value
    double count
    double slot  # the next to be written
    double pending  # samples in the unfinished tap
    double total
    double since

cdef Py_ssize_t median_size(int taps)
cdef bint filter_sample(Median* m, double value, double time, int taps, double block)
cdef double crossed_at(Median* m, int taps, double limit, double side)

cdef inline double* taps_of(Median* m):
    return <double*>(m + 1)
