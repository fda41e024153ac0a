from rrdwrap_plugins.shared.recent cimport Recent

cdef struct Filter:
    double level
    double variance  # of `level`
    double time  # of the prediction
    double z  # the latest innovation, standardised
    Recent residuals[1]
    Recent squares[1]

cdef inline Filter* filter_of(double* own):
    return <Filter*>own
