from rrdwrap_plugins.shared.episode cimport Episode
from rrdwrap_plugins.shared.sliding cimport Floor, History

# The state is this head, the history's ring, and the trigger buffer's ring.
cdef struct Head:
    Episode episode[1]
    double side  # of the samples in the trigger buffer
    double count
    double oldest
    double total
    double since  # when the present run of triggers began
    double forecast  # averaged over that run
    double shift  # of the open event
    double recent  # the open event's latest samples, averaged
    double discarded  # samples in full buffers that were no event, in a row
    Floor floor[1]
    History history[1]

cdef inline Head* head_of(double* own):
    return <Head*>own
