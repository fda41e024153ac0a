from rrdwrap_plugins.shared.noise cimport Spread

cdef struct Band:
    double latest
    double variance
    Spread spread[1]

# The state is this head, then newest first the block means and each band's window.
cdef struct Head:
    double block
    double filled
    Band high[1]
    Band mid[1]

cdef inline Head* head_of(double* own):
    return <Head*>own
