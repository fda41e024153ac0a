from rrdwrap_plugins.dta.median cimport Median
from rrdwrap_plugins.shared.episode cimport Episode
from rrdwrap_plugins.shared.sliding cimport Floor, History

# The state is this head, the training window's ring, and the median filter.
cdef struct Head:
    Episode episode[1]
    double rejected  # samples in a row beyond the limit
    double since  # when that change began
    double skipped  # accepted samples since one was last kept for training
    double until_fit  # training values until the density is chosen again
    double shape  # of the Weibull density; 0 means Gaussian
    double misfits[2]  # chi-square: Gaussian, Weibull
    double accept[2]  # the Weibull's limits as shares of the shift: drop, rise
    double reject[2]
    double doubt  # the least deviation that a pattern's errors call for
    Floor floor[1]
    History training[1]

cdef inline Head* head_of(double* own):
    return <Head*>own

cdef inline Median* median_of(Head* h, double slots):
    return <Median*>(<double*>(h + 1) + <int>slots)
